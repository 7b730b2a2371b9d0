library(testthat)
library(ppgof)

test_check("ppgof")
