# Events on networks.

# Nine streets each way, of which four are main roads with three times the rate.
streets <- remember(function() {
  at <- c(0.04, 0.13, 0.29, 0.37, 0.52, 0.61, 0.78, 0.84, 0.95)
  lines <- psp(c(at, 0 * at), c(0 * at, at), c(at, 0 * at + 1), c(0 * at + 1, at), square(1))
  main <- seq_len(18) %in% c(3, 7, 11, 15)
  marks(lines) <- data.frame(class = factor(ifelse(main, "main", "side")), traffic = 10 + 20 * main)
  seeded({
    even <- runifpointOnLines(600, lines)
    crashes <- superimpose(runifpointOnLines(540, lines), runifpointOnLines(240, lines[main]))
    list(
      lines = lines, main = main, even = even, crashes = crashes,
      class = as_covariate(lines, field = "class")
    )
  })
})

street_table <- function(crs = NA, size = 1, corner = c(0, 0)) {
  ends <- as.matrix(streets()$lines$ends) * size + rep(rep(corner, 2), each = 18)
  shapes <- lapply(1:18, function(k) sf::st_linestring(matrix(ends[k, ], 2, byrow = TRUE)))
  sf::st_sf(marks(streets()$lines), geometry = sf::st_sfc(shapes, crs = crs))
}

class_rates <- function(...) as.data.frame(quietly(intensity_covariate(...)), nsim = 19)$rho

true_rates <- function(X = streets()$crashes) {
  s <- streets()
  c(table(marks(s$lines)$class[nearestsegment(X, s$lines)]) / c(4, 14), use.names = FALSE)
}

test_that("rates by class are the counts over the exact lengths, however coarse the pixels", {
  s <- streets()
  for (pixels in c(4, 128)) {
    expect_equal(class_rates(s$crashes, s$class, window = s$lines, dimyx = pixels), true_rates())
  }
  expect_equal(class_rates(s$crashes, s$class, baseline = s$lines), true_rates())
  traffic <- as_covariate(s$lines, field = "traffic")
  expect_equal(
    class_rates(s$crashes, s$class, baseline = traffic), true_rates() / c(30, 10) * 260 / 18
  )
  west <- owin(c(0, 0.5), c(0, 1))
  inside <- s$lines[west]
  counts <- table(marks(inside)$class[nearestsegment(s$crashes[west], inside)])
  expect_equal(
    class_rates(s$crashes, s$class, baseline = s$lines, window = west),
    c(counts / tapply(lengths_psp(inside), marks(inside)$class, sum), use.names = FALSE)
  )
  expect_output(
    print(intensity_covariate(s$crashes, s$class, window = s$lines)), "events per unit at"
  )
})

test_that("a map that follows the streets is no finding, and their class is one", {
  s <- streets()
  near_main <- as.im(distfun(s$lines[s$main]), square(1))
  p_value <- function(X, added, ...) {
    seeded(quietly(compare_covariates(X, NULL, added, nsim = 199, ...)))$p.value
  }
  expect_lte(p_value(s$even, near_main), 0.05)
  expect_gt(p_value(s$even, near_main, window = s$lines), 0.01)
  found <- seeded(compare_covariates(s$crashes, NULL, s$class, window = s$lines, clusters = "any"))
  expect_lte(found$p.value, 0.01)
  expect_true(found$effects$lo < 3 && found$effects$hi > 3)
  expect_output(print(found), "cannot be shifted")
  explained <- seeded(
    explain_pattern(s$crashes, list(class = s$class, y = "y"), window = s$lines, nsim = 99)
  )
  expect_equal(explained$covariates$name[explained$covariates$selected], "class")
})

test_that("an attribute's statistic is its score over the largest of its variances", {
  s <- streets()
  found <- seeded(compare_covariates(s$crashes, NULL, s$class, window = s$lines, clusters = "any"))
  domain <- found$fits$with$domain
  grid <- domain$grid
  expected <- 780 * site_lengths(grid) / 18
  residuals <- site_counts(domain) - expected
  probe <- (domain$table$levels == 1) - 4 / 18
  probe <- probe / sqrt(sum(expected * probe^2))
  sums <- function(values, across) {
    side <- window_side(grid) / across / grid$step
    before <- grid$pixels - 1
    rowsum(
      values,
      paste(
        (before %/% grid$shape[2] + 0.5) %/% side[1], (before %% grid$shape[2] + 0.5) %/% side[2]
      )
    )
  }
  score <- sum(probe * residuals)
  between <- function(across) {
    shares <- sums(expected * probe^2, across)
    sum((sums(probe * residuals, across) - shares * score)^2 / (1 - shares))
  }
  variance <- max(between(8), between(5), sum(sums(residuals, 24)^2) / 780, 1)
  expect_equal(unname(found$statistic), score^2 / variance, tolerance = 1e-3)
})

test_that("estimates on a network are spatstat's", {
  skip_if_not_installed("spatstat.linnet")
  X <- unmark(chicago)
  at <- seq(400, 1100, 100)
  theirs <- seeded(rhohat(X, "y", method = "ratio", bw = 90, bwref = 90, eps = 2))
  ours <- intensity_covariate(X, "y", method = "ratio", bw = 90)
  expect_close(as.function(ours)(at), approx(theirs[[1]], theirs$rho, at)$y, 0.03)
  places <- seeded(runiflpp(200, domain(X)))
  smooth <- densityQuick.lpp(X, sigma = 120, edge2D = FALSE, dimyx = 256)
  expect_close(intensity_spatial(X, varcov = diag(120^2, 2))[places], smooth[places], 0.05)
  expect_equal(integral(predict(ours)), npoints(X), tolerance = 0.03)
  expect_equal(sqrt(bw_spatial(X)[1]), bw.scott.iso(X), tolerance = 0.02, ignore_attr = TRUE)
  model <- lppm(X ~ y)
  expect_close(fitted(quietly(gof_model(model, nsim = 19)))[places], predict(model)[places], 0.03)
})

test_that("a linim and a linfun tell apart two roads in one pixel", {
  skip_if_not_installed("spatstat.linnet")
  vertices <- ppp(c(0, 1, 0, 1, 0.5, 0.5), c(0.5, 0.5, 0.501, 0.501, 0.6, 1), square(1))
  L <- quietly(linnet(vertices, edges = matrix(1:6, 3, byrow = TRUE)))
  X <- seeded(lpp(data.frame(seg = rep(1:3, c(100, 20, 8)), tp = runif(128)), L))
  first <- linfun(function(x, y, seg, tp) seg == 1, L)
  fit <- intensity_covariate(X, first)
  expect_equal(class_rates(X, first), c(20, 100))
  expect_equal(class_rates(X, as_covariate(round(predict(fit)), categorical = TRUE)), c(20, 100))
  expect_equal(predict(fit, locations = X)[c(1, 101)], c(100, 20))
  drawn <- seeded(simulate(fit, 20))
  expect_s3_class(drawn[[1]], "lpp")
  counts <- rowMeans(vapply(drawn, function(own) tabulate(coords(own)$seg, 3), numeric(3)))
  expect_equal(counts, c(100, 20, 8), tolerance = 0.1)
})

test_that("the checks of independence use the K function of networks", {
  skip_if_not_installed("spatstat.linnet")
  X <- seeded(runiflpp(40, simplenet))
  fit <- intensity_covariate(X, "x")
  check <- seeded(check_poisson(fit, nsim = 2))
  curve <- attr(check, "envelopes")$K
  expect_equal(curve$obs, linearKinhom(X, predict(fit, locations = X), r = curve$r)$est)
  pairs <- lpp(coords(X)[rep(1:20, 3), c("seg", "tp")], simplenet)
  expect_lte(
    seeded(quietly(dclf.test(intensity_covariate(pairs, "x"), nsim = 19, verbose = FALSE)))$p.value,
    0.05
  )
  expect_refusal(gof_pcf(X), "network")
  expect_refusal(gof_covariate(X, "x", clusters = "Thomas"), "network")
})

test_that("events are moved onto the lines, and lines that repeat or have no length are left out", {
  s <- streets()
  near <- as.data.frame(s$crashes) + seeded(rnorm(1560, 0, 0.0005))
  near[1:2, ] <- list(c(0.21, 0.7), c(0.21, 0.45))
  expect_caution(
    suppressMessages(record <- check_data(near, "x", window = s$lines)), "Dropped 2 events"
  )
  expect_equal(record$dropped$row, 1:2)
  expect_match(record$facts$value[record$facts$item == "Moved onto lines"], "in the median")
  ends <- rbind(s$lines$ends, setNames(s$lines$ends[c(3, 4, 1, 2)], names(s$lines$ends)), 0.5)
  untidy <- as.psp(ends, window = square(1))
  expect_message(
    fit <- intensity_covariate(s$crashes, s$class, window = untidy), "18 segments that repeat"
  )
  expect_equal(as.data.frame(fit, nsim = 19)$rho, true_rates())
  expect_refusal(check_data(near + 9, "x", window = s$lines), "no point within")
  expect_refusal(check_data(near, "x", window = untidy[37]), "no line of any length")
  skip_if_not_installed("spatstat.linnet")
  expect_equal(npoints(quietly(as_pattern(near, s$lines, tolerance = 0.1))), 780)
})

test_that("lines from sf, terra or a file, also in degrees, come back with their rates", {
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  s <- streets()
  roads <- street_table(32633, 4000, c(498000, 6650000))
  crashes <- sf::st_as_sf(
    as.data.frame(s$crashes) * 4000 + rep(c(498000, 6650000), each = 780), coords = 1:2, crs = 32633
  )
  file <- withr::local_tempfile(fileext = ".gpkg")
  sf::st_write(roads, file, quiet = TRUE)
  degrees <- sf::st_transform(sf::st_segmentize(roads, 100), 4326)
  for (lines in list(roads, terra::vect(roads), file, degrees)) {
    fit <- quietly(
      intensity_covariate(crashes, as_covariate(lines, field = "class"), window = lines)
    )
    found <- predict(unserialize(serialize(fit, NULL)))
    expect_equal(as.data.frame(found)$intensity, true_rates()[2 - s$main] / 4000, tolerance = 0.01)
  }
  expect_output(print(fit), "events per km")
  model <- quietly(
    intensity_model(crashes, list(class = as_covariate(roads, field = "class")), window = roads)
  )
  expect_named(predict(model, se = TRUE), c("class", "traffic", "geometry", "intensity", "se"))
  closed <- replace(roads, "class", list("side"))
  after <- predict(model, list(class = as_covariate(closed, field = "class")))
  expect_equal(after$intensity, rep(predict(model)$intensity[1], 18))
  judged <- quietly(compare_maps(list(model = model, lines = predict(model)), folds = 3))
  expect_equal(judged$scores$gain[1], judged$scores$gain[2], tolerance = 0.1)
  expect_true("C_segments" %in% drawn(plot(model, which = "map")))
  expect_refusal(range_change(model, list(class = "side")), "network")
})

test_that("a test on a network depends on no units, order of lines or number of threads", {
  s <- streets()
  test <- function(X, lines, threads = 1) {
    withr::local_options(ppgof.threads = threads)
    seeded(quietly(gof_covariate(X, "x", window = lines, nsim = 39)))
  }
  usual <- test(s$crashes, s$lines)
  expect_identical(test(s$crashes, s$lines, 2)$replicates, usual$replicates)
  expect_equal(test(s$crashes, s$lines[18:1])$statistic, usual$statistic, tolerance = 0.02)
  larger <- test(scalardilate(s$crashes, 1000), scalardilate(s$lines, 1000))
  expect_equal(larger$statistic * 1e6, usual$statistic, tolerance = 1e-3)
})

test_that("small polygons and distances are not blurred by the pixels", {
  s <- streets()
  at <- unique(s$lines$ends$x0[1:9])
  junctions <- ppp(rep(at, 9), rep(at, each = 9))
  zones <- dilation(junctions, 0.003, polygonal = TRUE)
  crashes <- seeded(runifpointOnLines(30000, s$lines))
  crashes <- superimpose(crashes[zones], s$even, W = square(1), check = FALSE)
  inside <- npoints(crashes[zones]) / (81 * 4 * 0.003)
  expect_equal(max(class_rates(crashes, zones, window = s$lines)), inside, tolerance = 0.02)
  fit <- quietly(intensity_covariate(crashes, junctions, window = s$lines, bw = 0.0004))
  expect_equal(as.function(fit)(c(0.001, 0.002)), rep(inside, 2), tolerance = 0.15)
})

test_that("lines that overlap, do not meet, or are only a part of the network are noticed", {
  s <- streets()
  again <- psp(c(0.04, 0.04), c(0, 0.5), c(0.04, 0.04), c(0.5, 1), square(1))
  expect_caution(
    check_data(s$crashes, "x", window = superimpose(unmark(s$lines), again)), "counts twice"
  )
  upright <- nearestsegment(s$crashes, s$lines) <= 9
  expect_equal(
    class_rates(s$crashes, s$class, window = s$lines, baseline = s$lines[1:9]),
    true_rates(s$crashes[upright]) * 2, tolerance = 0.02
  )
  skip_if_not_installed("spatstat.linnet")
  expect_caution(
    check_poisson(intensity_covariate(s$even[1:30], "x", window = s$lines), nsim = 2), "18 pieces"
  )
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  roads <- street_table(32633, 4000, c(498000, 6650000))
  crashes <- as.data.frame(s$crashes) * 4000 + rep(c(498000, 6650000), each = 780)
  crashes <- sf::st_as_sf(crashes, coords = 1:2, crs = 32633)
  slope <- terra::rast(
    terra::ext(14.9, 15.1, 59.9, 60.1), nrows = 40, ncols = 40, crs = "EPSG:4326", vals = 1:1600
  )
  fit <- quietly(intensity_covariate(as_pattern(crashes, roads, tolerance = 5), slope))
  expect_equal(sum(predict(fit)$intensity) * 4000, 780, tolerance = 0.03)
  mixed <- sf::st_sfc(
    sf::st_geometrycollection(
      c(lapply(roads$geometry, identity), list(sf::st_point(c(5e5, 6651000))))
    ),
    crs = 32633
  )
  expect_equal(
    class_rates(crashes, as_covariate(roads, field = "class"), window = mixed), true_rates() / 4000
  )
  expect_true(
    "C_segments" %in% drawn(plot(intensity_spacetime(crashes, 1:780, "x", window = roads)))
  )
})
