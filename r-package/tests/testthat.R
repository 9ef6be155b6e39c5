library(testthat)
library(biADMM)

test_check("biADMM")
