# Six types that respond differently to Z and U, recorded with an effort that follows V.
survey_of_types <- remember(function() {
  t <- toy()
  layers <- lapply(t[c("Z", "U", "V")], function(z) (z - mean(z)) / sd(z$v))
  angles <- stats::setNames(2 * pi * (1:6) / 6, letters[1:6])
  truths <- lapply(angles, function(a) 0.6 * (cos(a) * layers$Z + sin(a) * layers$U))
  draw <- function(truth, name) {
    cbind(as.data.frame(rpoint(250, exp(truth + layers$V))), kind = name)
  }
  records <- seeded(do.call(rbind, unname(Map(draw, truths, names(truths)))))
  list(records = records, layers = layers, truths = truths, window = Window(t$X))
})

fit_types <- function(..., records = survey_of_types()$records) {
  s <- survey_of_types()
  intensity_model(records, s$layers, window = s$window, types = "kind", ...)
}

even_types <- remember(fit_types)
shared_types <- remember(function() fit_types(effort = "shared"))

with_values <- function(X) cbind(X, lapply(survey_of_types()$layers, `[`, as.list(X[1:2])))

test_that("each type's model is the one that it would get alone", {
  s <- survey_of_types()
  fits <- even_types()
  expect_named(fits, letters[1:6])
  alone <- intensity_model(s$records[s$records$kind == "c", 1:2], s$layers, window = s$window)
  for (field in c("gain", "auc", "per_pixel", "held_out", "covariates", "X", "folds")) {
    expect_equal(fits$c[[field]], alone[[field]], label = field)
  }
  expect_equal(predict(fits[["c"]], se = TRUE), predict(alone, se = TRUE))
  for (model in fits[3]) expect_equal(predict(model), predict(alone))
  marked <- as_pattern(s$records, s$window, marks = "kind")
  expect_equal(intensity_model(marked, s$layers, types = TRUE)$c$gain, alone$gain)
})

test_that("shared effort is left out of each map, and has a map of its own", {
  s <- survey_of_types()
  error <- function(fits) {
    mean(mapply(function(map, truth) sd(log(map$v) - truth$v), predict(fits), s$truths))
  }
  expect_lt(error(shared_types()), error(even_types()) / 2)
  expect_gt(cor(c(shared_types()$effort$v), c(s$layers$V$v)), 0.5)
  expect_null(even_types()$effort)
  model <- shared_types()$a
  expect_equal(predict(model)$v, predict(model, s$layers)$v)
  expect_equal(integral(predict(model, baseline = TRUE)), 250)
  expect_equal(model$auc, site_auc(model$domain, model$held_out))
})

test_that("shared effort is also taken out where the same sites are visited again and again", {
  s <- survey_of_types()
  sites <- seeded(as.data.frame(runifpoint(200, s$window)))
  visits <- seeded(sites[sample(200, 1800, TRUE, exp(with_values(sites)$V)), ])
  fits <- quietly(fit_types(records = cbind(visits, kind = letters[1:6]), effort = "shared"))
  slopes <- vapply(predict(fits), function(map) cov(log(c(map$v)), c(s$layers$V$v)), 1)
  expect_lt(max(abs(slopes)), 0.15)
})

test_that("no held-out event has a part in the prior that predicts it", {
  s <- survey_of_types()
  domain <- candidate_domain(s$records, s$layers, c(study_area(s$window), types = "kind"), "Z")
  learn <- function(types) {
    rust(rs_learn_prior, types_request(domain, list(types = types, shared = TRUE), letters[1:6]))
  }
  first <- learn(domain$types)
  hidden <- first$sites$folds[domain$events$sites] == 2
  second <- learn(replace(domain$types, hidden, seeded(sample(domain$types[hidden]))))
  change <- function(fold) {
    covariances <- lapply(list(first, second), function(own) solve(own$priors[[fold]]))
    norm(covariances[[1]] - covariances[[2]], "F") / norm(covariances[[1]], "F")
  }
  # The point about which a likelihood is expanded has seen all the events.
  expect_lt(change(2), 0.1 * change(1))
})

test_that("the table, the predictions and the plot have every type", {
  s <- survey_of_types()
  rare <- rbind(s$records, data.frame(x = 11:13, y = 0, kind = c("rare", "rare", NA)))
  heard <- overheard(fit_types(records = rare[rare$kind %in% c("a", "b", "rare", NA), ]))
  expect_match(heard$said, "1 event of `X` with no type.*fewer than 5 events: rare")
  fits <- heard$value
  table <- as.data.frame(fits)
  expect_equal(
    table[c("type", "events")], data.frame(type = c("a", "b", "rare"), events = c(250, 250, 2))
  )
  check <- with_own_stream(check_chance(fits$b))
  expect_equal(table$chance_auc, c(table$chance_auc[1], check$scores$chance[3], NA))
  expect_equal(table$p.value[2], check$p.value)
  expect_refusal(fits$rare, "fewer than 5")
  expect_output(print(summary(fits)), "rare +2 +fewer than 5")
  rows <- data.frame(Z = -1:1, U = 0, V = 0)
  expect_equal(predict(fits, rows)$b, c(predict(fits$b, rows)))
  expect_equal(
    predict(fits, locations = s$records[1:4, 1:2])$a,
    predict(fits$a, locations = s$records[1:4, 1:2])
  )
  maps <- function(...) sum(drawn(plot(shared_types(), ...)) %in% c("C_raster", "C_image"))
  expect_equal(maps(), 7 * maps(which = "effort"))
  expect_refusal(check_chance(fits), "Take one")
  skip_if_not_installed("terra")
  stack <- predict(fits, s$layers, as = "terra")
  expect_named(stack, c("a", "b"))
  written <- predict(fits, s$layers, filename = withr::local_tempfile(fileext = ".tif"))
  expect_equal(terra::values(written[[1:2]]), terra::values(stack), tolerance = 1e-6)
})

test_that("the models hold no maps, survive saving, and are the same on any workers", {
  size <- function(fits) length(serialize(fits, NULL))
  added <- function(side) {
    fits <- fit_types(dimyx = side)
    size(fits) - size(fits[1])
  }
  expect_lt(added(120) - added(30), 8 * 120^2)
  fits <- shared_types()
  expect_equal(predict(unserialize(serialize(fits, NULL))), predict(fits))
  withr::local_options(ppgof.threads = 1)
  expect_identical(fit_types(effort = "shared")$e$basis, fits$e$basis)
  skip_on_cran()
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_identical(fit_types(effort = "shared")$e$basis, fits$e$basis)
})

test_that("bad types get a quick, clear error, and `by` says what it does", {
  s <- survey_of_types()
  many <- seeded(data.frame(x = runif(1e4, 10, 40), y = runif(1e4, -5, 15), kind = 1:1e4))
  expect_refusal(fit_types(records = many), "10,000 types")
  expect_refusal(fit_types(records = many[1:20, ]), "none of which")
  expect_refusal(fit_types(records = s$records[1:2]), "`types`")
  expect_refusal(intensity_model(s$records, s$layers, effort = "shared"), "without `types`")
  expect_caution(fit_types(records = s$records[1:500, ], effort = "shared"), "So few types")
  expect_output(
    print(intensity_model(s$records, s$layers, window = s$window, by = "kind")),
    "share one response"
  )
})

test_that("values at points give the model that their rasters give", {
  s <- survey_of_types()
  records <- with_values(s$records)
  background <- with_values(seeded(as.data.frame(runifpoint(3000, s$window))))
  names <- c("Z", "U", "V")
  fits <- intensity_model(records, names, baseline = background, window = s$window, types = "kind")
  maps <- list(predict(fits$b, s$layers), predict(even_types()$b))
  expect_gt(cor(log(c(maps[[1]]$v)), log(c(maps[[2]]$v))), 0.95)
  expect_equal(integral(maps[[1]]), 250, tolerance = 0.15)
  one <- records[records$kind == "b", ]
  fit <- intensity_model(one, names, baseline = background, window = s$window)
  expect_equal(fit$auc, even_types()$b$auc, tolerance = 0.05)
  expect_output(print(summary(fit)), "3,000 controls")
  expect_true("C_raster" %in% drawn(plot(fit)) || "C_image" %in% drawn(plot(fit)))
  kernel <- intensity_covariate(one, "V", baseline = background, window = s$window)
  expect_equal(diff(log(c(predict(kernel, newdata = data.frame(V = 0:1))))), 1, tolerance = 0.3)
  for (use in list(predict, simulate, residuals, gof_model, explained_share, check_poisson)) {
    expect_error(use(fit), "needs a map", class = "ppgof_error")
  }
  expect_refusal(gof_covariate(one, "V", baseline = background), "needs a map")
})

test_that("tables of values may lack a column or some values, and may have categories", {
  s <- survey_of_types()
  records <- with_values(s$records[1:250, ])
  background <- with_values(seeded(as.data.frame(runifpoint(500, s$window))))
  fit <- function(X, baseline, names = c("Z", "V")) {
    intensity_model(X, names, baseline = baseline, window = s$window)
  }
  expect_refusal(fit(records, background[1:3]), "`baseline` has no column \"V\"")
  expect_refusal(fit(records, NULL), "background points")
  expect_refusal(fit(records, background[3:5]), "coordinate")
  expect_refusal(fit(records, transform(background, Z = 10 * Z + 200)), "same units")
  expect_caution(fit(records, background[background$x < 25, ]), "in their places")
  gaps <- replace(records, cbind(c(4, 9), match("V", names(records))), NA)
  expect_caution(model <- fit(gaps, background), "dropped 2 rows")
  expect_equal(model$data$dropped$row, c(4, 9))
  records$side <- ifelse(records$V > 0, "high", "low")
  background$side <- factor(ifelse(background$V > 0, "high", "low"), c("low", "high"))
  rates <- predict(fit(records, background, "side"), data.frame(side = c("low", "high")))
  odds <- table(records$side)[c("low", "high")] / table(background$side)
  expect_equal(log(rates[2] / rates[1]), log(odds[[2]] / odds[[1]]), tolerance = 0.3)
})

test_that("points cover the gaps between them, but not the bays around them", {
  held <- matrix(TRUE, 12, 9)
  held[c(3, 7, 8), c(2, 5)] <- FALSE
  expect_equal(surrounded_pixels(which(held), c(9L, 12L)), 108)
  held[1:5, 6:9] <- FALSE
  expect_equal(surrounded_pixels(which(held), c(9L, 12L)), 108 - 20)
})
