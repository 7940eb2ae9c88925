cmake_minimum_required(VERSION 3.22)
project(nitsd-kwin-effect LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_AUTOMOC ON)
# KWin finds plugins only in Qt's own folder.
set(KDE_INSTALL_USE_QT_SYS_PATHS ON CACHE BOOL "")

find_package(ECM REQUIRED NO_MODULE)
list(APPEND CMAKE_MODULE_PATH ${ECM_MODULE_PATH})
find_package(Qt6 REQUIRED COMPONENTS Core DBus Network Widgets)
include(KDEInstallDirs)
find_package(KWin 6.3 REQUIRED)
find_program(NITSD_AGENT nitsd-agent DOC "The one program that is given frames" REQUIRED)

add_library(nitsd MODULE agentlink.cpp casts.cpp effect.cpp focus.cpp main.cpp orders.cpp otherscreens.cpp passes.cpp)
set_target_properties(nitsd PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden)
target_compile_definitions(nitsd PRIVATE NITSD_AGENT="${NITSD_AGENT}" KWIN_MINOR=${KWin_VERSION_MINOR})
target_compile_options(nitsd PRIVATE -Wall -Wextra)
target_link_libraries(nitsd PRIVATE KWin::kwin Qt6::DBus Qt6::Network Qt6::Widgets)
install(TARGETS nitsd DESTINATION ${KDE_INSTALL_PLUGINDIR}/kwin/effects/plugins)
