# An outside program. With CRACKFALL_SOURCE it takes the library by add_subdirectory.
cmake_minimum_required(VERSION 3.21...4.0)
project(consumer CXX)

if(CRACKFALL_SOURCE)
  add_subdirectory(${CRACKFALL_SOURCE} crackfall)
else()
  find_package(crackfall REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE crackfall::crackfall)
