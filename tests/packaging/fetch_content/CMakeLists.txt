cmake_minimum_required(VERSION 3.16)
project(host C)

include(FetchContent)
FetchContent_Declare(scdvi GIT_REPOSITORY ${SCDVI_URL} GIT_TAG main)
FetchContent_MakeAvailable(scdvi)
add_executable(host minimal.c)
target_link_libraries(host PRIVATE scdvi::scdvi)

include(bindings.cmake)
