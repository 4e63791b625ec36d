# The Debian package, which scripts/package makes.

# Only the package writes under /etc, where dpkg protects the user's edits.
install(FILES packaging/penstock.yaml DESTINATION /etc/penstock COMPONENT debian EXCLUDE_FROM_ALL)
install(FILES packaging/debian/copyright packaging/debian/changelog DESTINATION ${CMAKE_INSTALL_DOCDIR}
        COMPONENT debian EXCLUDE_FROM_ALL)
# These are compiled into the programs, so their notices must go with them.
foreach(library libcli11 libexpected libfmt libprotozero libspdlog nlohmann-json3)
  install(FILES /usr/share/doc/${library}-dev/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR}/notices RENAME ${library}
          COMPONENT debian EXCLUDE_FROM_ALL)
endforeach()
install(CODE "
  file(GLOB pages \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_MANDIR}/man?/penstock*.[0-9]\"
                  \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_DOCDIR}/changelog\")
  execute_process(COMMAND gzip -9nf \${pages} COMMAND_ERROR_IS_FATAL ANY)
  file(GLOB programs \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_BINDIR}/penstock*\")
  execute_process(COMMAND ${CMAKE_STRIP} --remove-section=.comment \${programs} COMMAND_ERROR_IS_FATAL ANY)"
        COMPONENT debian EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} penstock ALL / ${PROJECT_BINARY_DIR} penstock debian /)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "Penstock <root@localhost>" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "gateway from RS-485 water-quality instruments to MQTT")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Polls pH, ORP, chlorine and conductivity instruments, publishes readings and
alarms as JSON, and takes setpoints and calibration commands back. Readings
wait on disk while the broker is away. Includes a simulator.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "adduser, ca-certificates, tzdata")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, mosquitto")
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA CONFIGURE_DEPENDS
     packaging/debian/conffiles packaging/debian/pre* packaging/debian/post*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
