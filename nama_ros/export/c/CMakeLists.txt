# Written by `nama export`; yours to edit.
# It builds each export in this folder, and its example.
cmake_minimum_required(VERSION 3.13)
project(nama_exports C)

file(GLOB libraries RELATIVE "${CMAKE_CURRENT_LIST_DIR}" CONFIGURE_DEPENDS *_mpc.cmake)
foreach(library IN LISTS libraries)
  include(${library})
  string(REGEX REPLACE "_mpc[.]cmake$" "" name ${library})
  if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
    add_executable(${name}_example ${name}_example.c)
    target_link_libraries(${name}_example PRIVATE ${name}_mpc)
  endif()
endforeach()
