# For FetchContent and add_subdirectory: cargo builds the library, and scdvi::scdvi links it.
# It is linked statically, so the host's programs have nothing more to ship. `make install` installs.

cmake_minimum_required(VERSION 3.16)
project(scdvi LANGUAGES C)

find_program(SCDVI_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT SCDVI_CARGO)
  message(FATAL_ERROR "Building scdvi needs Rust's cargo. The tarball of `make dist` does not.")
endif()

set(SCDVI_TARGET_DIR "${PROJECT_BINARY_DIR}/target" CACHE PATH "Where cargo builds scdvi")
set(archive "${SCDVI_TARGET_DIR}/release/${CMAKE_STATIC_LIBRARY_PREFIX}scdvi${CMAKE_STATIC_LIBRARY_SUFFIX}")

add_custom_target(scdvi_cargo ALL
  COMMAND "${SCDVI_CARGO}" build --release --locked --lib --target-dir "${SCDVI_TARGET_DIR}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  BYPRODUCTS "${archive}"
  USES_TERMINAL VERBATIM)

add_library(scdvi_library INTERFACE)
add_library(scdvi::scdvi ALIAS scdvi_library)
add_library(scdvi::static ALIAS scdvi_library)
add_dependencies(scdvi_library scdvi_cargo)
target_include_directories(scdvi_library INTERFACE include bindings/cpp)

# What Rust's runtime needs.
if(WIN32)
  set(system_libs kernel32 ntdll userenv ws2_32 dbghelp)
else()
  find_package(Threads REQUIRED)
  set(system_libs ${CMAKE_THREAD_LIBS_INIT} ${CMAKE_DL_LIBS} m)
endif()
target_link_libraries(scdvi_library INTERFACE "${archive}" ${system_libs})

set(scdvi_FORTRAN_SOURCE "${PROJECT_SOURCE_DIR}/bindings/fortran/scdvi.f90" CACHE INTERNAL "")
