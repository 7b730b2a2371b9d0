test_that("compare_covariates() finds the true ratio under all options", {
  expect_crossed("effect")
})

test_that("compare_covariates() finds nothing in a placebo under all options", {
  expect_crossed("placebo")
})

test_that("compare_patterns() accepts patterns that are alike under all options", {
  expect_crossed("alike_patterns")
})

test_that("compare_patterns() tells responses apart under all options", {
  expect_crossed("differing_patterns")
})
