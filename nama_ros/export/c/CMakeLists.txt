# Written by `nama export`. From your own project: add_subdirectory(...), and link to exported_mpc.
cmake_minimum_required(VERSION 3.13)
project(exported_mpc C)

add_library(exported_mpc STATIC exported.c)
target_include_directories(exported_mpc PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(exported_mpc PRIVATE c_std_11)
target_compile_options(exported_mpc PRIVATE $<$<CONFIG:>:-O2> -fno-math-errno -ffp-contract=fast)
target_link_libraries(exported_mpc PUBLIC m)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  add_executable(exported_example exported_example.c)
  target_link_libraries(exported_example PRIVATE exported_mpc)
endif()
