# Where the cells of a NetCDF variable lie. A plane has the names of its two `dims`, x first, and
# the `dim`, `extent` and `crs` of a regular raster. That raster's columns and rows are those at
# `x` and `y` in the file; or else each of its pixels takes one of the file's `cells`.

# 1 for a variable or a dimension of longitudes, 2 for one of latitudes.
geographic_role <- function(own) {
  units <- tolower(own$about[["units"]] %||% "")
  standard <- own$about[["standard_name"]] %||% ""
  named <- sub("^(nav_|x|g\\d_)(?=l)|_(rho|\\d)$", "", tolower(basename(own$name)), perl = TRUE)
  if (startsWith(standard, "grid_")) {
    return(NA_integer_)
  }
  c(
    which(
      c(
        grepl("^degrees?_?[ew]([ae]st)?$", units),
        grepl("^degrees?(_?n|_?north|_s|_?south)$", units)
      )
    ),
    which(standard == c("longitude", "latitude")),
    which(vapply(coordinate_names$degrees, function(names) named %in% names, NA)), NA_integer_
  )[[1]]
}

# The same for any kind of coordinates.
plane_role <- function(dim) {
  standard <- dim$about[["standard_name"]] %||% ""
  name <- plain_names(basename(dim$name))
  stats::na.omit(c(
    geographic_role(dim), match(toupper(dim$about[["axis"]] %||% ""), c("X", "Y")),
    which(c(grepl("_x_|grid_lon", standard), grepl("_y_|grid_lat", standard))),
    which(c(name %in% c("x", "easting", "rlon", "xc"), name %in% c("y", "northing", "rlat", "yc")))
  ))[1]
}

# Variables with the same dimensions and the same mapping share their plane.
netcdf_plane <- function(var, catalogue, arg) {
  key <- rlang::hash(list(var$dims, var$about[c("grid_mapping", "coordinates")]))
  catalogue$planes[[key]] <- catalogue$planes[[key]] %||% found_plane(var, catalogue, arg)
  catalogue$planes[[key]]
}

found_plane <- function(var, catalogue, arg) {
  dims <- Filter(function(dim) is.numeric(dim$values), catalogue$dims[var$dims])
  axes <- dims[match(1:2, vapply(dims, plane_role, 1L))]
  axes[] <- lapply(axes, in_degrees_east)
  places <- cell_places(var, catalogue)
  mapping <- catalogue$vars[[sub(":.*", "", var$about[["grid_mapping"]] %||% "?")]]$about
  if (any(lengths(axes) == 0)) {
    return(curved_plane(places %||% stop_no_plane(var, catalogue, arg), arg))
  }
  if (identical(mapping[["grid_mapping_name"]], "rotated_latitude_longitude")) {
    return(curved_plane(unrotated_places(axes, mapping, arg), arg, "a rotated grid"))
  }
  degrees <- all(
    !is.na(vapply(axes, geographic_role, 1L)), like_degrees(cbind(0, axes[[2]]$values))
  )
  crs <- if (!is.null(mapping)) mapped_crs(catalogue$path, var$name, mapping, degrees, arg)
  crs <- crs %||% if (degrees) wgs84
  plane <- if (any(!is.null(crs), is.null(places))) straight_plane(axes, crs, catalogue, arg)
  if (is.null(plane) || !agrees_with_places(plane, places)) {
    return(curved_plane(places, arg))
  }
  if (is.null(crs)) check_unmapped(axes, mapping, arg)
  transposed <- is.unsorted(match(plane$dims, var$dims))
  plane$quirk <- c(plane$quirk, if (transposed) "its dimensions in another order")
  plane
}

# An axis may be in radians, or count westwards or southwards.
in_degrees_east <- function(axis) {
  units <- tolower(axis$about[["units"]] %||% "")
  if (length(axis) > 0 && !is.na(geographic_role(axis))) {
    scale <- if (startsWith(units, "rad")) 180 / pi else if (grepl("^degrees?_[ws]", units)) -1
    axis$values <- axis$values * (scale %||% 1)
  }
  axis
}

stop_no_plane <- function(var, catalogue, arg) {
  at_points <- function(own) !is.na(geographic_role(own)) && isTRUE(own$dims %in% var$dims)
  if (any(vapply(catalogue$vars, at_points, NA))) {
    stop_input(
      arg, "is a NetCDF file of values at stations, or on an unstructured grid.",
      "Put them in a table with their coordinates, for `as_covariate(x, smooth = )`."
    )
  }
  stop_input(
    arg,
    "has the variable {.val {var$name}}, but no x and y among its dimensions {.val {var$dims}}.",
    "Read it yourself, as with `terra::rast()`, and set its extent."
  )
}

check_unmapped <- function(axes, mapping, arg) {
  if (any(grepl("^grid_l|^rl(on|at)$", c(axes[[1]]$about[["standard_name"]], axes[[1]]$name)))) {
    stop_input(arg, "has a rotated grid, but gives neither its pole nor its cells' longitudes.")
  }
  if (!is.null(mapping[["grid_mapping_name"]])) {
    warn_user(
      "The grid mapping {.val {mapping$grid_mapping_name}} of `{arg}` could not be read.",
      "Its coordinates are taken to be in the system of the other data."
    )
  }
}

# The system is that which the file writes out, or else that which GDAL makes of its mapping.
mapped_crs <- function(path, name, mapping, degrees, arg) {
  text <- Find(is_wkt, mapping[c("crs_wkt", "spatial_ref")])
  if (is.null(text) && !degrees) {
    raster <- held_back(gdal_raster(sprintf("NETCDF:\"%s\":%s", path, name), arg))$value
    text <- if (inherits(raster, "SpatRaster")) terra::crs(raster)
  }
  if (!is_wkt(text)) {
    return(NULL)
  }
  crs <- held_back(as_crs(text))$value
  if (!is.null(crs) && is_geographic(crs) == degrees) crs
}

straight_plane <- function(axes, crs, catalogue, arg) {
  lines <- lapply(1:2, function(k) {
    scale <- axis_metres(axes[[k]]$about[["units"]]) / crs_metres(crs)
    values <- axes[[k]]$values * (if (is.na(scale)) 1 else scale)
    # Longitudes may pass from 360 to 0.
    if (k == 1 && is_geographic(crs)) {
      values <- values - 360 * cumsum(c(0, round(diff(values) / 360)))
    }
    even_axis(values, axes[[k]]$name, arg)
  })
  uneven <- names(axes)[vapply(lines, `[[`, NA, "uneven")]
  if (length(uneven) > 0) {
    tell_user(paste(
      "In `{arg}`, {.val {uneven}} {?is/are} unevenly spaced, so each pixel of a regular grid",
      "takes the nearest cell."
    ))
  }
  list(
    dims = names(axes), x = lines[[1]]$at, y = lines[[2]]$at, crs = crs,
    dim = c(length(lines[[2]]$at), length(lines[[1]]$at)),
    extent = c(lines[[1]]$range, lines[[2]]$range),
    quirk = if (length(uneven) > 0) "unevenly spaced cells"
  )
}

axis_metres <- function(units) {
  metres_in_unit(list(units = c(units %||% "?", "")[c(1, 1)]))
}

# The `range` of an evenly spaced axis, and the position in the file that each of its cells is `at`.
even_axis <- function(values, name, arg) {
  count <- length(values)
  if (count < 2 || anyNA(values) || anyDuplicated(values) > 0) {
    stop_input(
      arg, "has the dimension {.val {name}}, whose values are too few, missing or repeated."
    )
  }
  at <- order(values)
  values <- values[at]
  step <- diff(range(values)) / (count - 1)
  if (max(abs(values - values[1] - step * (seq_len(count) - 1))) < 0.1 * step) {
    return(list(at = at, range = range(values) + c(-step, step) / 2, uneven = FALSE))
  }
  gaps <- diff(values)
  edges <- c(values[1] - gaps[1] / 2, values[-1] - gaps / 2, values[count] + gaps[count - 1] / 2)
  cells <- min(ceiling(2 * diff(range(edges)) / min(gaps)), 8 * count, limits$side)
  centres <- edges[1] + (seq_len(cells) - 0.5) * diff(range(edges)) / cells
  list(at = at[findInterval(centres, edges)], range = range(edges), uneven = TRUE)
}

# The `lon` and `lat` of each cell, as matrices whose rows run along the first of the `dims`.
cell_places <- function(var, catalogue) {
  fits <- function(own) length(own$dims) >= 2 && all(own$dims %in% var$dims)
  named <- strsplit(var$about[["coordinates"]] %||% "", " +")[[1]]
  vars <- Filter(fits, catalogue$vars[order(!names(catalogue$vars) %in% named)])
  vars <- vars[match(1:2, vapply(vars, geographic_role, 1L))]
  if (any(lengths(vars) == 0) || !setequal(vars[[1]]$dims, vars[[2]]$dims)) {
    return(NULL)
  }
  dims <- var$dims[var$dims %in% vars[[1]]$dims[1:2]]
  read <- function(own) {
    count <- c(-1, -1, rep(1, length(own$dims) - 2))
    values <- variable_values(catalogue$path, own, abs(count), count)
    values <- matrix(values, dim(values)[1])
    if (own$dims[1] == dims[1]) values else t(values)
  }
  list(dims = dims, lon = read(vars[[1]]), lat = read(vars[[2]]))
}

# Does the mapping put the middle cell about where the file's own longitude and latitude are?
agrees_with_places <- function(plane, places) {
  if (is.null(places) || !setequal(places$dims, plane$dims)) {
    return(TRUE)
  }
  middle <- (rev(plane$dim) + 1) %/% 2
  at <- c(plane$x[middle[1]], plane$y[middle[2]])[match(places$dims, plane$dims)]
  xy <- plane$extent[c(1, 3)] + (middle - 0.5) / rev(plane$dim) * diff(plane$extent)[c(1, 3)]
  mapped <- held_back(project(rbind(xy), plane$crs, wgs84, "X"))$value %||% cbind(NA, NA)
  stated <- cbind(places$lon[at[1], at[2]], places$lat[at[1], at[2]])
  # Some files round them to whole degrees.
  slack <- if (isTRUE(all(stated == round(stated)))) 1.5 else 0.25
  anyNA(stated) || isTRUE(sqrt(sum((on_sphere(mapped) - on_sphere(stated))^2)) < slack * pi / 180)
}

unrotated_places <- function(axes, mapping, arg) {
  pole <- plain_numbers(unlist(mapping[paste0("grid_north_pole_", c("longitude", "latitude"))]))
  if (length(pole) != 2) stop_input(arg, "has a rotated grid, but does not give its pole.")
  turned <- axes[[1]]$values - (mapping[["north_pole_grid_longitude"]] %||% 0)
  unit <- on_sphere(as.matrix(expand.grid(turned, axes[[2]]$values)))
  # The grid's origin lies opposite its pole's meridian, a right angle from that pole.
  frame <- on_sphere(rbind(pole + c(0, 90), c(pole[1] - 90, 0), pole))
  unit <- unit %*% frame
  shaped <- function(radians) matrix(radians * 180 / pi, axes[[1]]$length)
  list(
    dims = names(axes), lon = shaped(atan2(unit[, 2], unit[, 1])),
    lat = shaped(asin(pmin(pmax(unit[, 3], -1), 1)))
  )
}

# Each pixel of a grid of degrees takes the nearest cell, if it lies within that cell's reach.
curved_plane <- function(places, arg, kind = "a curvilinear grid") {
  known <- which(!is.na(places$lon + places$lat) & abs(places$lat) <= 90)
  unit <- on_sphere(cbind(c(places$lon), c(places$lat)))
  shape <- dim(places$lon)
  spacing <- function(along) {
    cell <- matrix(seq_len(prod(shape)), shape[1])
    beside <- c(2:shape[along], shape[along] - 1)
    sqrt(rowSums((unit - unit[if (along == 1) cell[beside, ] else cell[, beside], ])^2))[known]
  }
  gaps <- if (min(shape) > 1) cbind(spacing(1), spacing(2))
  usual <- apply(gaps %||% cbind(NA, NA), 2, stats::median, na.rm = TRUE)
  if (!isTRUE(min(usual) > 0 && mean(gaps > 10 * min(usual), na.rm = TRUE) < 0.005)) {
    stop_input(
      arg, "has {kind} whose longitudes and latitudes do not follow its rows and columns.",
      "Check the file, or put it on a regular grid with `stars::st_warp()`."
    )
  }
  lon <- compact_longitudes(places$lon[known])
  lat <- places$lat[known]
  step <- min(usual) * 180 / pi / 2 * c(1 / max(cospi(stats::median(lat) / 180), 0.2), 1)
  ranges <- cbind(range(lon), range(lat)) + outer(c(-1, 1), step)
  ranges[, 2] <- pmin(pmax(ranges[, 2], -90), 90)
  counts <- c(diff(ranges)) / step
  counts <- ceiling(counts * min(1, sqrt(max(4e6, length(known)) / prod(counts))))
  centres <- lapply(
    1:2, function(k) ranges[1, k] + (seq_len(counts[k]) - 0.5) / counts[k] * diff(ranges[, k])
  )
  near <- nearest_on_sphere(on_sphere(as.matrix(rev(expand.grid(rev(centres))))), unit[known, ])
  reach <- 0.52 * sqrt(rowSums(pmin(gaps, 10 * max(usual), na.rm = TRUE)^2))
  tell_user("`{arg}` has {kind}, so each pixel of a regular grid takes the nearest cell.")
  list(
    dims = places$dims, lengths = shape, dim = rev(counts), extent = c(ranges), crs = wgs84,
    cells = matrix(
      replace(
        t(matrix(seq_len(prod(shape)), shape[2]))[known][near$which], near$dist > reach[near$which],
        NA
      ),
      counts[2]
    ), quirk = kind
  )
}

# spatstat searches in space along the last axis, so that is made the longest.
nearest_on_sphere <- function(from, to) {
  axes <- eigen(stats::cov(to), symmetric = TRUE)$vectors[, 3:1]
  box <- spatstat.geom::box3(c(-1.1, 1.1))
  cloud <- function(unit) {
    do.call(spatstat.geom::pp3, c(unname(asplit(unit %*% axes, 2)), list(box)))
  }
  spatstat.geom::nncross(cloud(from), cloud(to))
}
