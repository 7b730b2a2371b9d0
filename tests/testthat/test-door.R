test_that("an unknown, missing or mistyped field of a request is an error that names it", {
  domain <- make_domain(toy()$X, toy()$Z)
  request <- list(
    domain = domain_part(domain),
    model = variant("kernel", smoothing = smoothing(matrix(0.01), NULL)), varcov = diag(9, 2),
    calibration = variant("conditional", seed = 1)
  )
  expect_length(rust(rs_residuals, request)$image, length(domain$grid$pixels))
  expect_fault <- function(change, text) {
    changed <- utils::modifyList(request, change)
    expect_error(rust(rs_residuals, changed), text, fixed = TRUE, class = "ppgof_internal_error")
  }
  expect_fault(list(matched = TRUE), "request$matched is unknown")
  expect_fault(list(varcov = NULL), "request$varcov is missing")
  expect_fault(list(varcov = "plugin"), "request$varcov must be a vector of doubles")
  expect_fault(list(calibration = list(kind = "exact")), "has no kind \"exact\"")
  expect_fault(list(calibration = list(seed = TRUE)), "$calibration$seed must be one number")
  expect_fault(list(calibration = list(pilot = 1)), "$calibration$pilot is unknown")
  expect_fault(list(domain = list(table = list(weights = NULL))), "$table$weights is missing")
  expect_fault(list(domain = list(grid = list(shape = 1:3))), "$shape must be of length 2")
  expect_fault(
    list(domain = list(events = list(sites = 0L))), "$sites must be a vector of positive"
  )
  choice <- list(table = table_part(domain$table), sites = 1:9, selector = "best")
  expect_error(rust(rs_select_covariate, choice), "cannot be \"best\"")
})

test_that("every binding refuses a request that is not its own", {
  bindings <- mget(ls(asNamespace("ppgof"), pattern = "^rs_"), asNamespace("ppgof"))
  expect_gt(length(bindings), 10)
  for (binding in bindings) expect_error(rust(binding, list(other = 1)), "is missing")
})
