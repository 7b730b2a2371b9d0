# Some builds of PROJ would fetch grids. It reads this when it is loaded.
Sys.setenv(PROJ_NETWORK = "OFF")

library(testthat)
library(ppgof)

test_check("ppgof")
