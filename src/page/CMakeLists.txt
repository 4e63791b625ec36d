penstock_library(page PUBLIC penstock_metrics penstock_report penstock_web)
penstock_embed(page page.css page.js)
