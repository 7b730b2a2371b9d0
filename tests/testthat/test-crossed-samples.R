test_that("groups of samples that are alike are not told apart, under all options", {
  expect_crossed("alike_samples")
})

test_that("groups of samples that differ are told apart under all options", {
  expect_crossed("differing_samples")
})

test_that("samples show the true effect under all options", {
  expect_crossed("sample_effect")
})

test_that("samples show nothing in a placebo under all options", {
  expect_crossed("sample_placebo")
})

test_that("samples give the true response under all options", {
  expect_crossed("sample_response")
})
