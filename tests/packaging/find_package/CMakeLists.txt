cmake_minimum_required(VERSION 3.16)
project(host C)

find_package(scdvi 1.0 REQUIRED)
add_executable(host minimal.c)
target_link_libraries(host PRIVATE scdvi::scdvi m)

add_executable(static_host minimal.c)
target_link_libraries(static_host PRIVATE scdvi::static)

find_package(scdvi 2.0 QUIET)
if(scdvi_FOUND)
  message(FATAL_ERROR "Version 1 must not pass for version 2")
endif()

include(bindings.cmake)
