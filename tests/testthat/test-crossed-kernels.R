test_that("intensity_covariate() finds the intensity under all options", {
  expect_crossed("intensity_covariate")
})

test_that("bw_covariate() gives a bandwidth under all options", {
  expect_crossed("bw_covariate")
})

test_that("intensity_spatial() finds the rate under all options", {
  expect_crossed("intensity_spatial")
})

test_that("bw_spatial() gives a bandwidth under all options", {
  expect_crossed("bw_spatial")
})

test_that("intensity_spacetime() finds the intensity under all options", {
  expect_crossed("intensity_spacetime")
})

test_that("check_data() records and draws the data under all options", {
  expect_crossed("check_data")
})
