# The code that vignette("canada") shows, and that the studies run through run_calls(). A study
# varies a chunk by giving its own values for the variables that the chunk reads or sets.

## ---- outline
provinces <- sf::st_read(file.path(folder, "provinces.geojson"), quiet = TRUE)
canada <- provinces[!provinces$postal %in% c("NT", "NU"), ]

june_fires <- function(year, file, window) {
  table <- read.csv(file.path(folder, file), fileEncoding = "UTF-8-BOM")
  names(table) <- sub("^rep_", "", tolower(names(table)))
  month <- if (is.null(table$month)) as.numeric(substr(table$date, 6, 7)) else table$month
  as_pattern(table[which(table$year == year & month == 6), c("longitude", "latitude")], window)
}

## ---- data
temperatures <- as_covariate(
  file.path(folder, "tmax_stations_ahccd.csv"), field = "tmax_q3_c", smooth = 2, window = canada
)
precipitations <- as_covariate(
  file.path(folder, "weather_stations_ghcn.csv"),
  field = "precip_mean_mm_day", smooth = 2, window = canada
)
fires <- june_fires(2015, "fires.csv", canada)
temperature <- temperatures[["2015"]]
precipitation <- precipitations[["2015"]]

## ---- estimates
selectors <- c("silverman", "rt", "boot", "cv")
fits <- lapply(selectors, function(bw) intensity_covariate(fires, temperature, bw = bw))
from_locations <- intensity_spatial(fires)
both <- list(temperature = temperature, precipitation = precipitation)
pca <- covariate_pca(both)
from_component <- intensity_covariate(fires, pca$components$PC1)
from_both <- intensity_covariate(fires, both)

## ---- suffice
covariate <- temperature # or precipitation, both, or list("x", "y", temperature)
pilot <- NULL # or "boot" for one covariate, "plugin" for several, or a number
nsim <- if (is.im(covariate)) c(499, 199) else c(199, 99)
result <- gof_covariate(fires, covariate, method = "two-stage", pilot = pilot, nsim = nsim)
c(result$first_p_value, result$p.value) # Algorithms 1 and 2

## ---- moved
patterns <- lapply(c(`2014` = 2014, `2015` = 2015), june_fires, "fires.csv", canada)
own <- temperatures[names(patterns)]
maps <- own # or their mean, (own[[1]] + own[[2]]) / 2
covariate <- list("x", "y", temperature = maps) # or maps, or NULL
clusters <- NULL # or "any"
nsim <- 999
compare_patterns(patterns, covariate = covariate, clusters = clusters, nsim = nsim)

## ---- independent
covariate <- list("x", "y", temperature = temperature) # or temperature, precipitation or both
nsim <- 99
fit <- intensity_covariate(fires, covariate)
check_poisson(fit, nsim = nsim)

## ---- model
model <- readRDS(system.file("extdata", "canada-model.rds", package = "ppgof"))
Z <- model$temperature
band <- function(x, y, d) exp(-(x + y + 45.4)^2 / (2 * d^2))

## ---- junes-data
equal_area <- "+proj=laea +lon_0=-96 +lat_0=60 +datum=WGS84 +units=km"
weather <- lapply(
  c(temperature = "tmax_stations_junes.csv", precipitation = "precip_stations_junes.csv"),
  function(file) {
    path <- file.path(folder, file)
    as_covariate(path, smooth = 200, crs = equal_area, window = canada, dimyx = c(72, 109))
  }
)
years <- c(1980:1999, 2004:2017)
land <- weather$temperature[[1]]
junes <- lapply(setNames(nm = years), june_fires, "fires_large_junes.csv", land)

## ---- junes-effect
given <- NULL # or weather["precipitation"]
added <- weather["temperature"]
nsim <- 9999
compare_covariates(junes, given, added, clusters = "within", nsim = nsim)

## ---- junes-suffice
gof_covariate(junes, weather, clusters = "within", nsim = nsim)

## ---- junes-moved
compare_patterns(junes[years < 1990], junes[years >= 2008], clusters = "within", nsim = nsim)
