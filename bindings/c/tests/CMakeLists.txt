# Builds the example against an installed mlz, with each of its two libraries.
cmake_minimum_required(VERSION 3.19)
project(pipe C)

foreach(version 99 0.1...0.2)
  find_package(mlz ${version} QUIET)
  if(mlz_FOUND)
    message(FATAL_ERROR "mlz ${mlz_VERSION} claims to be version ${version}")
  endif()
endforeach()
find_package(mlz 0.3 REQUIRED)
find_package(mlz REQUIRED)

add_executable(pipe ../examples/pipe.c)
target_link_libraries(pipe PRIVATE mlz::mlz)
add_executable(pipe-static ../examples/pipe.c)
target_link_libraries(pipe-static PRIVATE mlz::mlz_static)
