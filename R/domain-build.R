# The one internal form of the user's data: `X`, a ppp; `grid`; `events`, in
# pixel units; `table`, the covariates; and `kept`, the input rows still present.

make_domain <- function(X, covariate = NULL, window = NULL, dimyx = NULL, name = "Z",
                        least = limits$fewest_events) {
  points <- read_points(X, "X")
  layers <- if (!is.null(covariate)) read_covariates(covariate, name = name)
  with_table(pooled_domain(list(points), layers, window, dimyx, "X", least))
}

with_table <- function(domain) {
  if (length(domain$columns) > 0) domain$table <- covariate_table(domain$columns)
  domain$columns <- NULL
  domain
}

# Several sets of points on one grid, one after another. The covariates are
# still a list of `columns`.
pooled_domain <- function(sets, layers, window, dimyx, args, least = limits$fewest_events) {
  Map(function(set, arg) check_enough_events(nrow(set$xy), arg, least), sets, args)
  region <- study_region(sets, window, layers, args)
  if (region$geographic) warn_geographic()
  raster <- rasterise(region$window, layers, dimyx, region$crs)
  placed <- Map(place_points, region$points, args, MoreArgs = list(window = region$window))
  pooled <- function(part) unlist(lapply(placed, part), use.names = FALSE)
  x <- pooled(function(p) p$X$x)
  y <- pooled(function(p) p$X$y)
  events <- locate(raster$grid, x, y)
  found <- !is.na(events$sites)
  warn_of_losses(if (region$guessed) 0 else raster$lost, sum(!found), region$window)
  sizes <- tabulate(rep(seq_along(sets), pooled(function(p) p$X$n))[found], length(sets))
  Map(check_enough_events, sizes, args, least)
  events <- c(lapply(events, `[`, found), list(ends = cumsum(sizes)))
  X <- if (raster$lost > 0) {
    pattern_on_grid(raster$grid, events)
  } else {
    new_ppp(x[found], y[found], region$window)
  }
  list(
    X = X, grid = raster$grid, events = events, columns = raster$columns,
    kept = pooled(function(p) p$kept)[found]
  )
}

warn_of_losses <- function(share, events, window) {
  if (share > 0) {
    warn_user(paste0(
      "The covariate is missing (NA) in part of the window, which shrinks by an area of ",
      signif(share * spatstat.geom::area(window), 3), " (", signif(100 * share, 2),
      "%) and loses {events} event{?s}."
    ))
  } else if (events > 0) {
    warn_user(
      "Dropped {events} event{?s} not next to any pixel of the window that has a value.",
      "For islands narrower than a pixel, give a larger `dimyx`."
    )
  }
}

# The events in the window made of the sites. Those that took a neighbouring
# pixel are moved just into it, since spatstat allows no point outside a window.
pattern_on_grid <- function(grid, events) {
  centres <- site_centres(grid, events$sites)
  inside <- function(axis, position, centre) {
    margin <- 0.499 * grid$step[axis]
    pmin(pmax(grid$origin[axis] + position * grid$step[axis], centre - margin), centre + margin)
  }
  new_ppp(inside(1, events$x, centres$x), inside(2, events$y, centres$y), grid_window(grid))
}

# Places another pattern, such as a simulated one, on the domain's grid.
events_of <- function(domain, X) {
  events <- locate(domain$grid, X$x, X$y)
  lapply(events, `[`, !is.na(events$sites))
}

# A short name for a single covariate: "elev" for `bei.extra$elev`.
covariate_name <- function(label) {
  name <- sub("^.*[$]", "", label)
  if (identical(make.names(name), name)) name else "Z"
}
