include(GNUInstallDirs)

install(TARGETS penstock penstock-sim)
install(FILES packaging/man/penstock.1 packaging/man/penstock-sim.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES packaging/man/penstock.yaml.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES packaging/completion/penstock packaging/completion/penstock-sim
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES systemd/penstock.sysusers DESTINATION lib/sysusers.d RENAME penstock.conf)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})

# For users to copy. The binary has the profiles built in, and reads none of these.
install(DIRECTORY config/ DESTINATION ${CMAKE_INSTALL_DATADIR}/penstock)
install(FILES packaging/penstock.yaml DESTINATION ${CMAKE_INSTALL_DATADIR}/penstock/examples)

# The unit names the binary by its path, which `cmake --install --prefix` settles only then.
install(CODE "
  set(bindir \"${CMAKE_INSTALL_BINDIR}\")
  cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_PREFIX NORMALIZE OUTPUT_VARIABLE prefix)
  cmake_path(ABSOLUTE_PATH bindir BASE_DIRECTORY \"\${prefix}\")
  set(binary \"\${bindir}/penstock\")
  if(binary MATCHES \" \")
    set(binary \"\\\"\${binary}\\\"\")
  endif()
  file(READ \"${PROJECT_SOURCE_DIR}/systemd/penstock.service\" unit)
  string(REPLACE /usr/bin/penstock \"\${binary}\" unit \"\${unit}\")
  file(REMOVE \"${PROJECT_BINARY_DIR}/penstock.service\")
  file(WRITE \"${PROJECT_BINARY_DIR}/penstock.service\" \"\${unit}\")")
install(FILES ${PROJECT_BINARY_DIR}/penstock.service DESTINATION lib/systemd/system)
