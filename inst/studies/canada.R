# The wildfire analyses of the three papers of Borrajo et al. Needs --data=FOLDER.
source("common.R")
source("canada-data.R")

canada <- canada_data(option("data", if (quick) mock_canada()))
read_years <- function(years, file, window = get("canada", canada)) {
  suppressWarnings(lapply(stats::setNames(nm = years), get("june_fires", canada), file, window))
}
patterns <- list(
  fires = read_years(2014:2015, "fires.csv"), large = read_years(c(1980, 2015), "fires_large.csv"),
  provinces = read_years(
    c(1980, 2014, 2015), "fires_provinces.csv",
    subset(get("provinces", canada), postal %in% c("AB", "BC", "ON"))
  )
)
# For the whole country, only the large fires of 1980 are in the data.
fires <- c(patterns$large["1980"], patterns$fires)
sizes <- lapply(patterns, vapply, npoints, numeric(1))
save_table(
  data.frame(
    fires = rep(names(sizes), lengths(sizes)), year = unlist(lapply(sizes, names)),
    events = unlist(sizes)
  ),
  "canada-counts"
)

estimated <- run_calls("estimates", canada)
both <- estimated$both
pca <- estimated$pca
bandwidths <- with(estimated, data.frame(selector = selectors, bw = vapply(fits, `[[`, 1, "bw")))
save_table(bandwidths, "canada-bandwidths")
first <- pca$components$PC1
correlation <- vapply(both, function(Z) stats::cor(c(Z$v), c(first$v), "complete"), numeric(1))
save_table(
  data.frame(
    covariate = names(both), loading = pca$loadings[, 1], correlation,
    explained = pca$explained[[1]]
  ),
  "canada-pca"
)

# `scale` labels a colour scale, which takes the place after the last map.
save_maps <- function(images, name, scale = NULL) {
  rows <- ceiling(length(images) / 2)
  grDevices::png(file.path(out, paste0(name, ".png")), 900, 200 * rows, pointsize = 15)
  on.exit(grDevices::dev.off())
  graphics::par(mfrow = c(rows, 2), mar = c(0.3, 0.3, 1.6, 0.3))
  top <- stats::quantile(unlist(lapply(images, `[[`, "v")), 0.995, na.rm = TRUE)
  colours <- grDevices::hcl.colors(60, "YlOrRd", rev = TRUE)
  for (title in names(images)) {
    map <- images[[title]]
    graphics::image(
      map$xcol, map$yrow, t(pmin(map$v, top)),
      zlim = c(0, top), col = colours, asp = 1.5, axes = FALSE, ann = FALSE, useRaster = TRUE
    )
    graphics::title(title, font.main = 1)
  }
  if (!is.null(scale)) {
    graphics::par(mar = c(7, 5, 6, 5), mgp = c(2.2, 0.7, 0))
    levels <- seq(0, top, length.out = 60)
    graphics::image(levels, 1, cbind(levels), col = colours, yaxt = "n", xlab = scale, ylab = "")
  }
}
estimates <- with(estimated, c(
  list(`Locations alone (Diggle)` = from_locations),
  stats::setNames(lapply(fits, predict), paste("Temperature,", selectors)),
  list(
    `First principal component` = predict(from_component),
    `Temperature and precipitation` = predict(from_both)
  )
))
save_maps(estimates, "canada-estimates", "Fires per square degree; the darkest is that or more")

# Runs a chunk on one year's fires and the covariate of that name.
in_year <- function(label, year, name, ...) {
  temperature <- canada$temperatures[[year]]
  covariate <- switch(name,
    temperature = temperature, precipitation = canada$precipitation, both = both,
    `x, y, temperature` = list("x", "y", temperature = temperature)
  )
  run_calls(label, canada, fires = fires[[year]], covariate = covariate, ...)
}
# The chunks have the numbers of replicates, which only --quick replaces.
replicates <- if (quick) list(nsim = 4)

# Goodness of fit. For several covariates, "plugin" selects what "boot" does for one.
cells <- rbind(
  crossed(year = names(fires), covariate = "temperature", pilot = c("default", "boot")),
  crossed(year = "2015", covariate = "temperature", pilot = c("0.1", "0.35", "0.5")),
  crossed(year = "2015", covariate = "precipitation", pilot = c("default", "boot")),
  crossed(year = "2015", covariate = "both", pilot = c("default", "plugin")),
  crossed(year = names(fires), covariate = "x, y, temperature", pilot = c("default", "plugin"))
)
study("canada-tests", cells, function(year, covariate, pilot) {
  pilot <- if (pilot != "default") utils::type.convert(pilot, as.is = TRUE)
  run <- do.call(in_year, c(list("suffice", year, covariate, pilot = pilot), replicates))
  data.frame(algorithm = 1:2, with_error(run$value, run$nsim[1]))
})

# Each year against 2015. The covariate is the mean of the two years' maps, or each year's own.
designs <- data.frame(
  fires = c("large", "provinces", "provinces", "fires"), year = c("1980", "1980", "2014", "2014")
)
tests <- rbind(
  crossed(covariate = "none", maps = "", clusters = c("none", "any")),
  crossed(
    covariate = c("temperature", "x, y, temperature"), maps = c("mean", "own"),
    clusters = c("none", "any")
  )
)
comparison <- function(fires, year, covariate, maps, clusters) {
  changes <- c(
    list(patterns = patterns[[fires]][c(year, "2015")]),
    if (maps == "mean") list(maps = ~ (own[[1]] + own[[2]]) / 2),
    switch(covariate, none = list(covariate = NULL), temperature = list(covariate = ~maps)),
    if (clusters == "any") list(clusters = "any")
  )
  run <- do.call(run_calls, c(list("moved", canada), changes, replicates))
  doubted <- any(grepl("cannot be relied on", run$value$notes))
  cbind(with_error(run$value$p.value, run$nsim), dispersion = run$value$dispersion, doubted)
}
study("canada-comparisons", merge(designs, tests), comparison)

# The Poisson assumption. Each check has its own seed, and is kept for the tables that share it.
checks <- new.env()
poisson_check <- function(year, covariate = "x, y, temperature") {
  key <- paste(year, covariate)
  if (is.null(checks[[key]])) {
    seed_from(c("poisson", year, covariate))
    checks[[key]] <- do.call(in_year, c(list("independent", year, covariate), replicates))
  }
  checks[[key]]
}
cells <- rbind(
  crossed(year = names(fires), covariate = "x, y, temperature"),
  crossed(year = "2015", covariate = c("temperature", "precipitation", "both"))
)
study("canada-poisson", cells, function(year, covariate) {
  check <- poisson_check(year, covariate)$value
  cbind(as.data.frame(check)[c("test", "summary")], with_error(check$p.value, attr(check, "nsim")))
})
study("canada-envelopes", crossed(year = names(fires)), function(year) {
  curves <- attr(poisson_check(year)$value, "envelopes")
  rows <- seq(1, 513, by = 16)
  rbind(cbind(summary = "K", curves$K[rows, ]), cbind(summary = "L", curves$L[rows, ]))
})

# The two-sample paper's model for each year, as a density.
densities <- function(year) {
  X <- fires[[year]]
  images <- list(predict(poisson_check(year)$fit), suppressWarnings(intensity_spatial(X)))
  titles <- paste(year, c("with temperature", "from locations alone"))
  stats::setNames(lapply(images, `/`, X$n), titles)
}
save_maps(do.call(c, lapply(names(fires), densities)), "canada-densities")
