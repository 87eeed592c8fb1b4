cmake_minimum_required(VERSION 3.21...4.0)

# The version stands in pyproject.toml alone.
file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/pyproject.toml" version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(crackfall VERSION ${version} LANGUAGES CXX)

option(CRACKFALL_INSTALL "Install the library and its headers" ${PROJECT_IS_TOP_LEVEL})
option(CRACKFALL_OPENMP "Use OpenMP threads, if the compiler has them" ON)
option(CRACKFALL_PYTHON "Build the Python extension, as pip does" OFF)
option(CRACKFALL_TESTS "Build the library's tests" OFF)
option(CRACKFALL_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(PROJECT_IS_TOP_LEVEL AND CMAKE_GENERATOR MATCHES "Ninja" AND NOT DEFINED
                                                              ENV{CMAKE_BUILD_PARALLEL_LEVEL})
  # Ninja would start more compilers than there are cores, and each wants a gigabyte.
  cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
  set_property(GLOBAL PROPERTY JOB_POOLS compilers=${cores})
  set(CMAKE_JOB_POOL_COMPILE compilers)
endif()

function(crackfall_compile_options target)
  if(MSVC)  # And clang-cl.
    # The sources are UTF-8. C4244 and C4267 are the conversions that GCC's -Wall leaves out too.
    target_compile_options(${target} PRIVATE /utf-8 /bigobj /permissive- /W3 /wd4244 /wd4267
                                             $<$<BOOL:${CRACKFALL_WERROR}>:/WX>)
    # Otherwise a mutex crashes if another package has loaded an older msvcp140.dll first.
    target_compile_definitions(${target} PRIVATE _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
  elseif(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    # The two -fno options only let loops vectorise: no value changes, and NaN still propagates.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -fopenmp-simd
                                             -fno-math-errno -fno-trapping-math
                                             $<$<BOOL:${CRACKFALL_WERROR}>:-Werror>)
    if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
      # A loop that it leaves scalar, on the narrowest vector path, is still right.
      target_compile_options(${target} PRIVATE -Wno-pass-failed)
    endif()
  endif()
  if(WIN32)
    target_compile_definitions(${target} PRIVATE NOMINMAX=1)
  endif()
endfunction()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS cpp/crackfall/*.cpp)
add_library(crackfall STATIC ${library_sources})
add_library(crackfall::crackfall ALIAS crackfall)
crackfall_compile_options(crackfall)
target_compile_features(crackfall PUBLIC cxx_std_20)
target_compile_definitions(crackfall PRIVATE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
target_include_directories(crackfall PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp>
                                            $<INSTALL_INTERFACE:include>)
target_include_directories(crackfall SYSTEM PRIVATE extern/eigen)
set_target_properties(crackfall PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                           VISIBILITY_INLINES_HIDDEN ON)

find_package(Threads REQUIRED)
target_link_libraries(crackfall PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
set(CRACKFALL_HAS_OPENMP OFF)
if(CRACKFALL_OPENMP)
  # MSVC's default, OpenMP 2.0, is enough. Apple's Clang has no runtime, but can use Homebrew's.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "AppleClang")
    list(APPEND CMAKE_PREFIX_PATH /opt/homebrew/opt/libomp /usr/local/opt/libomp)
  endif()
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(CRACKFALL_HAS_OPENMP ON)
    target_link_libraries(crackfall PRIVATE OpenMP::OpenMP_CXX)
  else()
    message(WARNING "No OpenMP: crackfall will run on one thread")
  endif()
endif()

if(CRACKFALL_INSTALL)
  include(CMakePackageConfigHelpers)
  set(config_dir lib/cmake/crackfall)
  configure_package_config_file(cpp/cmake/crackfallConfig.cmake.in crackfallConfig.cmake
                                INSTALL_DESTINATION ${config_dir})
  write_basic_package_version_file(crackfallConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS crackfall EXPORT crackfallTargets ARCHIVE DESTINATION lib)
  install(EXPORT crackfallTargets NAMESPACE crackfall:: DESTINATION ${config_dir})
  install(FILES ${PROJECT_BINARY_DIR}/crackfallConfig.cmake
                ${PROJECT_BINARY_DIR}/crackfallConfigVersion.cmake DESTINATION ${config_dir})
  install(FILES cpp/crackfall/crackfall.hpp cpp/crackfall/analysis.hpp cpp/crackfall/model.hpp
                cpp/crackfall/sections.hpp cpp/crackfall/solver.hpp
          DESTINATION include/crackfall)
endif()

if(CRACKFALL_PYTHON OR SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  crackfall_compile_options(_core)
  # Bindings hold no hot loop, and most of their time to build goes on pybind11's headers.
  target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O1>)
  target_link_libraries(_core PRIVATE crackfall)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()

if(CRACKFALL_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
