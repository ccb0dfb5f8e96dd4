# For FetchContent and add_subdirectory: cargo builds the library, and scdvi::scdvi links it.
# It is linked statically, so the host's programs have nothing more to ship. `make install` installs.

cmake_minimum_required(VERSION 3.16)
project(scdvi LANGUAGES C)

find_program(SCDVI_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT SCDVI_CARGO)
  message(FATAL_ERROR "Building scdvi needs Rust's cargo. The tarball of `make dist` does not.")
endif()

set(SCDVI_TARGET_DIR "${PROJECT_BINARY_DIR}/target" CACHE PATH "Where cargo builds scdvi")
set(SCDVI_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING "Rust's target triple, for a cross build")

if(SCDVI_RUST_TARGET)
  # The archive alone needs no linker for the target.
  set(build rustc --crate-type staticlib --target "${SCDVI_RUST_TARGET}")
  set(folder "${SCDVI_TARGET_DIR}/${SCDVI_RUST_TARGET}/release")
else()
  set(build build)
  set(folder "${SCDVI_TARGET_DIR}/release")
  # A compiler's target, a Mac's architecture and -m32 all leave CMAKE_CROSSCOMPILING unset.
  set(processor "${CMAKE_SYSTEM_PROCESSOR}")
  if(CMAKE_C_COMPILER_TARGET)
    string(REGEX REPLACE "-.*" "" processor "${CMAKE_C_COMPILER_TARGET}")
  elseif(APPLE AND CMAKE_OSX_ARCHITECTURES)
    set(processor "${CMAKE_OSX_ARCHITECTURES}")
  endif()
  if(CMAKE_SIZEOF_VOID_P EQUAL 4 AND processor MATCHES "64")
    set(processor "32-bit ${processor}")
  endif()
  set(wanted "${CMAKE_SYSTEM_NAME} ${processor}")
  set(native "${CMAKE_HOST_SYSTEM_NAME} ${CMAKE_HOST_SYSTEM_PROCESSOR}")
  foreach(platform wanted native)
    string(TOLOWER "${${platform}}" ${platform})
    string(REPLACE amd64 x86_64 ${platform} "${${platform}}")
    string(REPLACE arm64 aarch64 ${platform} "${${platform}}")
  endforeach()
  if(NOT wanted STREQUAL native)
    message(FATAL_ERROR "This is a cross build, for ${CMAKE_SYSTEM_NAME} on ${processor}. Set "
      "SCDVI_RUST_TARGET to Rust's name for that platform, such as aarch64-unknown-linux-gnu.")
  endif()
endif()
set(archive "${folder}/${CMAKE_STATIC_LIBRARY_PREFIX}scdvi${CMAKE_STATIC_LIBRARY_SUFFIX}")

add_custom_target(scdvi_cargo ALL
  COMMAND "${SCDVI_CARGO}" ${build} --release --locked --lib --target-dir "${SCDVI_TARGET_DIR}"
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
