# The C++ and Fortran hosts, which are built in the same way however scdvi was found.

enable_language(CXX Fortran)

add_executable(cpp_host minimal.cpp)
target_compile_features(cpp_host PRIVATE cxx_std_17)
target_link_libraries(cpp_host PRIVATE scdvi::scdvi)

add_executable(fortran_host minimal.f90 ${scdvi_FORTRAN_SOURCE})
target_link_libraries(fortran_host PRIVATE scdvi::scdvi)
