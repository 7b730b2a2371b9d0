test_that("compare_maps() judges a model on new events under all options", {
  expect_crossed("compare_maps")
})

test_that("compare_maps() fits a model again for each fold under all options", {
  expect_crossed("refitted_maps")
})

test_that("an unchanged climate changes no range under all options", {
  expect_crossed("range_change")
})
