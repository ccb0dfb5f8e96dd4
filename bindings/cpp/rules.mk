# The C++ headers, their examples and their tests.

# The hosts are small, and Eigen compiles several times as fast without optimization.
CXXFLAGS ?= -O0
CPP_HEADERS := $(wildcard bindings/cpp/*.hpp)
CPP_COMPILE = $(CXX) -std=c++17 $(STRICT) -Wconversion -Wsign-conversion -Wold-style-cast \
    -Wcast-qual -Wzero-as-null-pointer-constant -Iinclude -Ibindings/cpp $(CXXFLAGS) \
    $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3 2>/dev/null))
CPP_TESTS := $(patsubst tests/cpp/%.cpp,$(OUT)/cpp/%.o,$(wildcard tests/cpp/*.cpp))
CPP_HOSTS := $(addprefix $(OUT)/cpp/,tests minimal tresca friction)

TESTS += test-cpp
INSTALL_HEADERS += $(CPP_HEADERS)
.PHONY: cpp-tools example-cpp example-contact test-cpp

cpp-tools:
	@tools/require cpp
	@mkdir -p $(OUT)/cpp

$(OUT)/cpp/%.o: tests/cpp/%.cpp tests/cpp/check.hpp $(CPP_HEADERS) include/scdvi.h | cpp-tools
	$(CPP_COMPILE) -c $< -o $@

$(OUT)/cpp/tests: $(CPP_TESTS) | library
	$(CXX) $(CXXFLAGS) $^ -o $@ $(HOST_LIBS)

$(OUT)/cpp/%: examples/%.cpp examples/block.hpp $(CPP_HEADERS) include/scdvi.h | cpp-tools library
	$(CPP_COMPILE) $< -o $@ $(HOST_LIBS)

example-cpp: $(OUT)/cpp/tresca
	@$<

example-contact: $(OUT)/pile $(OUT)/cpp/friction
	@$(OUT)/pile $(OUT)/pile.svg
	@$(OUT)/cpp/friction $(OUT)/friction.vtk

# LAUNCHER may be valgrind.
test-cpp: $(CPP_HOSTS)
	$(LAUNCHER) $(OUT)/cpp/tests
	tests/cpp/examples $(LAUNCHER)
