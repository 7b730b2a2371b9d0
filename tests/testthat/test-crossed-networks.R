test_that("a model has the true rates on a network under all options", {
  expect_crossed("network_model")
})

test_that("the true covariate suffices on a network under all options", {
  expect_crossed("network_fit")
})

test_that("an effect has its true ratio on a network under all options", {
  expect_crossed("network_effect")
})

test_that("a placebo is no finding on a network under all options", {
  expect_crossed("network_placebo")
})
