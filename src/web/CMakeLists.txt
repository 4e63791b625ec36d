penstock_library(web PUBLIC penstock_model PRIVATE ${CIVETWEB_LIBRARY} OpenSSL::Crypto)
