# Values measured at stations, as a smooth surface or as one for each period. The `stations` have
# `xy`, their `crs` and `units`, a data frame of `values`, and the `group` of each row, a factor.

# `options` are the arguments of as_covariate().
station_covariate <- function(x, options) {
  check_station_options(options)
  points <- station_points(x, options$coords)
  periods <- station_periods(points, options$by, options$times)
  columns <- value_columns(points$marks, options$field, periods$columns)
  values <- station_values(points$marks, columns, options$nodata)
  stations <- located_stations(points, values, periods$group)
  if (is.null(options$by %||% options$times) && nlevels(periods$group) > 1) {
    tell_user(paste(
      "Making a map for each of the {nlevels(periods$group)} periods in",
      "{.val {unname(periods$columns)}}. For one map, give `by = NA`."
    ))
  }
  site <- station_site(stations, options)
  stations$xy <- project(stations$xy, stations$crs, site$crs, "x")
  stations$crs <- site$crs
  check_smoothing(options$smooth, stations)
  surfaces <- Map(function(field, period) {
    kernels <- station_kernels(stations, field, options$smooth, period)
    if (is.null(site$grid)) {
      maps <- lapply(kernels, station_layer, several = length(kernels) > 1)
    } else {
      warn_far(vapply(kernels, far_share, 1, site_matrix(site$grid)), kernels[[1]])
      maps <- lapply(kernels, station_image, site$grid)
    }
    if (nlevels(stations$group) > 1) period_surfaces(maps, periods$axis) else maps[[1]]
  }, names(values), per_layer(options$period, values, "period"))
  if (length(surfaces) == 1) surfaces[[1]] else surfaces
}

check_station_options <- function(options) {
  check_positive(options$smooth, "smooth")
  check_unused(
    c(categorical = !is.null(options$categorical), counts = !is.null(options$counts)),
    "with `smooth`, which averages measurements"
  )
  check_unused(c(dimyx = !is.null(options$dimyx) && is.null(options$window)), "without `window`")
}

station_points <- function(x, coords) {
  if (is_raster(x) || is_collection(x) || (is_shapes(x) && shape_kind(x, "x") != "points")) {
    stop_input("smooth", "needs `x` to be one set of points with values, such as a table.")
  }
  points <- read_points(x, "x", coords)
  if (nrow(points$xy) == 0) stop_input("x", "is empty: it has no stations.")
  points$marks <- as.data.frame(mark_frame(points), optional = TRUE)
  points$crs <- points_crs(points, NULL)
  points
}

# The columns that `field` names, or else the only one of numbers that is not among `periods`.
value_columns <- function(marks, field, periods) {
  # write.csv() adds row names, under one of the last three names.
  offered <- setdiff(names(Filter(is.numeric, marks)), c(periods, "", "X", "V1"))
  field <- field %||% if (length(offered) < 2) offered
  if (length(marks) == 0 || identical(field, character())) {
    stop_input("x", "has no column of numbers to smooth, besides its coordinates and dates.")
  }
  columns <- if (is.character(field)) vapply(field, column_number, 1, table = marks)
  if (any(length(columns) == 0, anyNA(columns), anyDuplicated(columns) > 0)) {
    stop_input("field", "must name the columns to smooth, among {.val {printable(names(marks))}}.")
  }
  columns
}

station_values <- function(marks, columns, nodata) {
  values <- lapply(columns, numeric_column, table = marks, arg = "x")
  if (!is.list(nodata) && is.null(names(nodata)) && !is.null(nodata)) nodata <- list(nodata)
  values <- Map(measured_values, values, names(values), per_layer(nodata, values, "nodata"))
  data.frame(values, check.names = FALSE)
}

# A code for no data must go before the smoothing, which would hide it.
measured_values <- function(values, field, nodata) {
  if (!is.numeric(nodata) && !all(is.na(nodata))) stop_input("nodata", "must be numbers.")
  values <- without_codes(values, nodata)
  if (any(is.infinite(values))) stop_input("x", "has infinite (Inf) values of {.val {field}}.")
  if (is.null(nodata) && !all(is.na(values))) {
    notice_meaning(structure(list(), period = NA), values[!is.na(values)], field, NULL)
  }
  values
}

# The rows that have a place and a period.
located_stations <- function(points, values, group) {
  xy <- points$xy
  missing <- is.na(xy[, 1] + xy[, 2])
  missing <- missing | is_geographic(points$crs) & is_impossible(xy)
  at_origin <- !missing & is_geographic(points$crs) & xy[, 1] == 0 & xy[, 2] == 0
  faults <- list(
    "with missing (NA) or impossible coordinates" = missing,
    "at (0, 0), a code for an unknown location" = at_origin,
    "with no period" = is.na(group) & !missing & !at_origin
  )
  kept <- !Reduce(`|`, faults)
  if (!any(kept)) stop_input("x", "has no row with both a location and a period.")
  for (fault in names(Filter(any, faults))) {
    warn_user("Dropped {sum(faults[[fault]])} row{?s} of `x` {fault}.")
  }
  list(
    xy = xy[kept, , drop = FALSE], crs = points$crs, units = points$window$units,
    values = values[kept, , drop = FALSE], group = group[kept]
  )
}

# The system in which to smooth and, if there is a window, the `grid` of the maps.
station_site <- function(stations, options) {
  window <- if (!is.null(options$window)) opened(options$window, "window")
  source <- stations$crs %||% crs_of(window)
  own <- crs_of(window) %||% source
  given <- if (!is.null(window)) list(window = own_window(window, "window", own), crs = own)
  sets <- list(list(xy = stations$xy, crs = source))
  crs <- working_crs(options$crs, source, function() region_extent(given, sets, list(), source))
  if (!identical(source, crs) && is.null(stations$crs) && !is.null(source)) {
    stop_input(
      "x", "states no reference system, so it cannot be moved to `crs`.",
      "Name its columns longitude and latitude, or make it an sf object."
    )
  }
  if (is.null(given)) {
    return(list(crs = crs))
  }
  frame <- given$window
  if (is_geographic(own) && !like_degrees(cbind(frame$xrange, frame$yrange))) {
    stop_input("window", "states no reference system, and is not in degrees as the stations are.")
  }
  region <- carried_window(frame, own, crs, "window")
  check_same_units(stations, region, "x", "the window")
  grid <- pixel_grid(region, list(), options$dimyx)
  grid$crs <- crs
  if (is_unnamed(grid$units)) grid$units <- crs_unit(crs) %||% stations$units
  list(crs = crs, grid = grid)
}

check_smoothing <- function(smooth, stations) {
  if (!all(is.finite(stations$xy))) {
    stop_input("x", "reaches beyond where {crs_name(stations$crs)} is defined.")
  }
  if (is_geographic(stations$crs) && smooth > 90) {
    stop_input(
      "smooth", "is {big_number(smooth)}, but the stations' coordinates are in degrees.",
      "To smooth in metres, also give `crs = \"equal-area\"`."
    )
  }
  extent <- max(diff(apply(stations$xy, 2, range)))
  if (extent > 0 && smooth > 3 * extent) {
    warn_user(
      "`smooth` is far more than the {signif(extent, 3)} that the stations span: the map is flat.",
      "Give it in the units of their coordinates."
    )
  }
}

# For each period that has values, all that its surface needs. An angle is averaged as a direction,
# so it has two columns of `values`.
station_kernels <- function(stations, field, smooth, period) {
  values <- stations$values[[field]]
  known <- !is.na(values)
  if (!any(known)) stop_input("x", "has only missing (NA) values of {.val {field}}.")
  rows <- split(which(known), stations$group[known])
  empty <- names(rows)[lengths(rows) == 0]
  if (!all(known) || length(empty) > 0) {
    warn_user(
      "Dropped {sum(!known)} row{?s} of `x` whose {.val {field}} is missing (NA).",
      if (length(empty) > 0) "That leaves no map for {.val {empty}}."
    )
  }
  if (!is.null(period) && !identical(is.na(period), TRUE)) check_positive(period, "period")
  turn <- 2 * pi * values / (period %||% NA)
  values <- if (all(is.na(turn))) cbind(values) else cbind(sin(turn), cos(turn))
  shared <- list(
    field = field, smooth = smooth, period = period, crs = stations$crs, units = stations$units
  )
  kernels <- lapply(rows[lengths(rows) > 0], function(own) {
    c(station_means(stations$xy[own, , drop = FALSE], values[own, , drop = FALSE]), shared)
  })
  repeats <- sum(known) - sum(vapply(kernels, function(kernel) nrow(kernel$xy), 1))
  if (repeats > 0) {
    tell_user(paste(
      "Averaged {big_number(repeats)} repeated {cli::qty(repeats)}value{?s} of {.val {field}} with",
      "the others of the same place and period, so that each station counts once."
    ))
  }
  kernels
}

station_means <- function(xy, values) {
  places <- complex(real = xy[, 1], imaginary = xy[, 2])
  first <- !duplicated(places)
  station <- match(places, places[first])
  list(xy = xy[first, , drop = FALSE], values = unname(rowsum(values, station) / tabulate(station)))
}

# A function(x, y) of the stations' coordinates, which can also be read on any grid. The warning is
# the same for all of `several` periods, so that it is given once.
station_layer <- function(kernel, several) {
  force(several)
  on_grid <- function(grid) {
    own <- kernel$crs %||% grid$source
    if (is.null(grid$source)) check_same_units(kernel, grid, "covariate", "the window")
    xy <- centres_in(grid, own, "covariate")
    warn_far(far_share(kernel, xy), kernel, several)
    smoothed_values(kernel, xy)
  }
  structure(
    function(x, y) smoothed_values(kernel, cbind(x, y)),
    on_grid = on_grid, period = kernel$period, declared = TRUE,
    class = c("ppgof_surface", "function")
  )
}

station_image <- function(kernel, grid) {
  image <- grid_image(grid, smoothed_values(kernel, site_matrix(grid)))
  structure(image, period = kernel$period, declared = TRUE)
}

site_matrix <- function(grid) do.call(cbind, unname(site_centres(grid)))

#' @export
print.ppgof_surface <- function(x, ...) {
  kernel <- environment(x)$kernel
  count <- nrow(kernel$xy)
  cat(
    "A surface of ", kernel$field, " from ", count, ngettext(count, " station", " stations"),
    ", smoothed over ", kernel_distance(kernel, 1), "\n", sep = ""
  )
  invisible(x)
}

#' @export
plot.ppgof_surface <- function(x, ..., main = environment(x)$kernel$field) {
  kernel <- environment(x)$kernel
  xy <- kernel$xy
  if (is_geographic(kernel$crs)) xy[, 1] <- compact_longitudes(xy[, 1])
  ends <- apply(xy, 2, range) + c(-1, 1) * kernel$smooth
  plot(spatstat.geom::as.im(x, spatstat.geom::owin(ends[, 1], ends[, 2])), ..., main = main)
  graphics::points(xy, cex = 0.6)
  invisible(x)
}

kernel_distance <- function(kernel, multiple) {
  unit <- if (is_geographic(kernel$crs)) c("degree", "degrees") else crs_unit(kernel$crs)
  distance <- big_number(signif(multiple * kernel$smooth, 3))
  units <- as_unit(unit %||% kernel$units)
  if (is_unnamed(units)) distance else paste(distance, unit_text(units))
}

# At this many standard deviations, a station has 1 % of the weight that it has at its own place.
far_deviations <- 3

# The share of the points `xy` that are far from every station.
far_share <- function(kernel, xy) {
  xy <- xy[is.finite(rowSums(xy)), , drop = FALSE]
  at <- kernel$xy
  if (is_geographic(kernel$crs)) {
    xy[, 1] <- wrapped(xy[, 1], 0)
    at <- cbind(c(outer(wrapped(at[, 1], 0), c(-360, 0, 360), `+`)), at[, 2])
  }
  frame <- spatstat.geom::owin(range(xy[, 1], at[, 1]) + -1:0, range(xy[, 2], at[, 2]) + -1:0)
  gaps <- spatstat.geom::nncross(
    new_ppp(xy[, 1], xy[, 2], frame), new_ppp(at[, 1], at[, 2], frame), what = "dist"
  )
  mean(gaps > far_deviations * kernel$smooth)
}

# `shares` has one for each period. A `vague` warning does not give them.
warn_far <- function(shares, kernel, vague = FALSE) {
  if (!any(shares > 0, na.rm = TRUE)) {
    return(invisible())
  }
  amount <- paste(signif(100 * max(shares), 2), "% of the window")
  subject <- if (vague) {
    "In some periods, part of the window"
  } else if (length(shares) > 1) {
    paste(
      "In {sum(shares > 0)} of {length(shares)} periods, up to", amount,
      "({names(which.max(shares))})"
    )
  } else {
    amount
  }
  warn_user(
    paste(
      subject, "lies over {kernel_distance(kernel, far_deviations)} from every station of",
      "{.val {kernel$field}}, so the map there only repeats the nearest ones."
    ),
    paste(
      "Use a larger `smooth` or a smaller window, and check that they are in the stations' units.",
      if (vague) "To see how much, give `window` to `as_covariate()`."
    ),
    class = "ppgof_far_stations"
  )
}
