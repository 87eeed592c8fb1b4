# Part of the main build under CRACKFALL_TESTS, or a project of its own against an installed library.
cmake_minimum_required(VERSION 3.21...4.0)
if(NOT TARGET crackfall::crackfall)
  project(crackfall_tests CXX)
  find_package(crackfall REQUIRED)
  enable_testing()
endif()

add_executable(library_tests main.cpp numerics.cpp cascades.cpp conditional.cpp frames.cpp
                             planning.cpp storms.cpp)
target_include_directories(library_tests PRIVATE ${CMAKE_CURRENT_LIST_DIR}/../../cpp)
target_link_libraries(library_tests PRIVATE crackfall::crackfall)
if(COMMAND crackfall_compile_options)
  crackfall_compile_options(library_tests)
endif()
add_test(NAME library COMMAND library_tests)
