# Written by `nama export`. Include it from your own project, and link to exported_mpc.
add_library(exported_mpc STATIC "${CMAKE_CURRENT_LIST_DIR}/exported.c")
target_include_directories(exported_mpc PUBLIC "${CMAKE_CURRENT_LIST_DIR}")
target_compile_features(exported_mpc PRIVATE c_std_11)
target_compile_options(exported_mpc PRIVATE $<$<CONFIG:>:-O2> -fno-math-errno -ffp-contract=fast)
target_link_libraries(exported_mpc PUBLIC m)
