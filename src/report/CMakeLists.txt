penstock_library(report PUBLIC penstock_record)
penstock_embed(report common.css report.css)
