# Part of the main build under CRACKFALL_TESTS, or a project of its own against an installed library.
cmake_minimum_required(VERSION 3.21...4.0)
if(NOT TARGET crackfall::crackfall)
  project(crackfall_tests CXX)
  find_package(crackfall REQUIRED)
  enable_testing()
endif()

# doctest is one header, the same for every target. It is copied, since its folder may be
# /usr/include, whose other headers a cross-compiler must not see.
find_file(DOCTEST_HEADER doctest/doctest.h PATHS /usr/include /usr/local/include /opt/homebrew/include
          NO_CMAKE_FIND_ROOT_PATH)
if(NOT DOCTEST_HEADER)
  message(FATAL_ERROR "doctest was not found. Install it (Debian: doctest-dev; Homebrew and vcpkg: "
                      "doctest), or give -DDOCTEST_HEADER=PATH/doctest.h")
endif()
configure_file(${DOCTEST_HEADER} include/doctest/doctest.h COPYONLY)

file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(library_tests ${test_sources})
target_include_directories(library_tests PRIVATE ${CMAKE_CURRENT_LIST_DIR}/../../cpp)
target_include_directories(library_tests SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/include)
target_compile_definitions(library_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_link_libraries(library_tests PRIVATE crackfall::crackfall)
if(COMMAND crackfall_compile_options)
  crackfall_compile_options(library_tests)
endif()
# The files are short, so most of their time to compile would go on the same headers.
set_target_properties(library_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 14)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_test(NAME library COMMAND library_tests)
