test_that("gof_covariate() accepts the true covariate under all options", {
  expect_crossed("true_covariate")
})

test_that("gof_covariate() sees a missing trend under all options", {
  expect_crossed("missing_trend")
})

test_that("gof_model() accepts the true map under all options", {
  expect_crossed("true_map")
})

test_that("gof_model() rejects a wrong map under all options", {
  expect_crossed("wrong_map")
})
