test_that("explain_pattern() tells the covariate from a placebo under all options", {
  expect_crossed("explain_pattern")
})
