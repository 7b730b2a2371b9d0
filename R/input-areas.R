# The system to work in, and how true its areas are.

# Areas that are out by more than this share are distorted.
tolerated_distortion <- 0.025

# `crs` is the user's choice, and `source` the system of the data. They lie at the points that
# `extent()` gives in that system.
working_crs <- function(crs, source, extent) {
  if (inherits(crs, "settled_crs")) {
    return(unclass(crs))
  }
  if (!identical(crs, "equal-area")) {
    return(as_crs(crs) %||% source)
  }
  if (is_geographic(source)) {
    return(equal_area_crs(extent()))
  }
  if (is.null(source) || is_equal_area(source) || !is_distorted(area_scales(source, extent()))) {
    return(source)
  }
  degrees <- project(extent(), source, wgs84, "crs")
  degrees <- degrees[is.finite(rowSums(degrees)), , drop = FALSE]
  tell_user("{crs_text(source)} distorts areas here, so an equal-area projection is used.")
  equal_area_crs(cbind(compact_longitudes(degrees[, 1]), degrees[, 2]))
}

is_equal_area <- function(crs) {
  grepl("METHOD\\[\"[^\"]*(Equal[ _](Area|Earth)|Mollweide|Sinusoidal|Homolosine)", crs)
}

is_distorted <- function(scales) any(abs(scales - 1) > tolerated_distortion)

# The length of a projected system's unit in metres; NA for any other.
crs_metres <- function(crs) {
  if (is.null(crs) || is_geographic(crs)) {
    return(NA_real_)
  }
  units <- regmatches(crs, gregexpr("UNIT\\[\"[^\"]*\", *[0-9.e]+", crs))[[1]]
  axes <- regmatches(crs, regexpr("ORDER\\[1\\],\\s*LENGTHUNIT\\[\"[^\"]*\", *[0-9.e]+", crs))
  plain_numbers(sub(".*, *", "", c(axes, rev(units), NA)[1]))
}

known_scales <- new.env(parent = emptyenv())

# The least and the greatest area on the map, over that on the ground, around some points.
area_scales <- function(crs, xy) {
  xy <- xy[is.finite(rowSums(xy)), , drop = FALSE]
  outermost <- c(apply(xy, 2, which.min), apply(xy, 2, which.max))
  xy <- xy[union(outermost, evenly(nrow(xy), 49)), , drop = FALSE]
  # Within a zone there is no need to load a library of projections.
  if (grepl("UTM zone", crs_name(crs)) && all(abs(xy[, 1] * crs_metres(crs) - 5e5) < 9e5)) {
    return(c(1, 1))
  }
  key <- rlang::hash(list(crs, xy))
  if (length(known_scales) > 16) rm(list = names(known_scales), envir = known_scales)
  known_scales[[key]] <- known_scales[[key]] %||% measured_scales(crs, xy)
  known_scales[[key]]
}

measured_scales <- function(crs, xy) {
  side <- 100 / crs_metres(crs)
  corners <- rbind(xy, cbind(xy[, 1] + side, xy[, 2]), cbind(xy[, 1], xy[, 2] + side))
  degrees <- held_back(project(corners, crs, wgs84, "crs"))$value %||% (corners * NA)
  unit <- lapply(split.data.frame(degrees, rep(1:3, each = nrow(xy))), on_sphere)
  sides <- list(unit[[2]] - unit[[1]], unit[[3]] - unit[[1]])
  squares <- rowSums(sides[[1]]^2) * rowSums(sides[[2]]^2) - rowSums(sides[[1]] * sides[[2]])^2
  # The product of the two radii of curvature of WGS 84.
  radii <- 6378137^2 * (1 - 0.00669438) / (1 - 0.00669438 * unit[[1]][, 3]^2)^2
  scales <- 100^2 / (sqrt(pmax(squares, 0)) * radii)
  if (any(is.finite(scales))) range(scales, finite = TRUE) else c(1, 1)
}

# Points that cover a window's frame.
frame_points <- function(window, count = 7) {
  along <- function(ends) seq(ends[1], ends[2], length.out = count)
  cbind(rep(along(window$xrange), count), rep(along(window$yrange), each = count))
}

notice_distortion <- function(crs, window) {
  advice <- "Give `crs = \"equal-area\"`, or project the data first."
  if (is_geographic(crs)) {
    warn_user(
      "The coordinates are longitude and latitude, so areas and distances are distorted.", advice,
      class = "ppgof_degrees"
    )
  } else if (!is.null(crs) && !is_equal_area(crs)) {
    scales <- area_scales(crs, frame_points(window))
    if (is_distorted(scales)) {
      warn_user(
        paste(
          "{crs_text(crs)} distorts areas: here they are {unique(signif(scales, 3))} times",
          "their true size."
        ),
        advice, class = "ppgof_degrees"
      )
    }
  }
}

# Lambert's azimuthal projection about the centre of some longitudes and latitudes. It tears near
# the antipode, so most of a globe gets the Equal Earth projection.
equal_area_crs <- function(xy) {
  unit <- on_sphere(xy)
  centre <- (apply(unit, 2, min) + apply(unit, 2, max)) / 2
  centre <- centre / max(sqrt(sum(centre^2)), 1e-9)
  definition <- if (min(unit %*% centre) > cos(2) && sum(centre^2) > 0.5) {
    sprintf(
      "+proj=laea +lon_0=%.2f +lat_0=%.2f",
      round(atan2(round(centre[2], 6), round(centre[1], 6)) * 180 / pi, 2) + 0,
      asin(min(max(centre[3], -1), 1)) * 180 / pi
    )
  } else {
    sprintf("+proj=eqearth +lon_0=%.10g", mean(range(xy[, 1])))
  }
  as_crs(paste(definition, "+datum=WGS84 +units=m"))
}

# Longitudes and latitudes as points on a sphere of radius one.
on_sphere <- function(xy) {
  radians <- xy * pi / 180
  cbind(cos(radians[, 2]) * cbind(cos(radians[, 1]), sin(radians[, 1])), sin(radians[, 2]))
}
