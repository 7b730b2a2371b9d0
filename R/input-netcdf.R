# NetCDF files, by the CF conventions. ncdf4 reads them; here each variable is given its plane, its
# times and its meaning. A file is first turned into a `catalogue`: its `dims` and `vars`, each
# with its attributes as `about`.

# One variable's layers, or a list with those of each. `layer` names a variable, or one layer.
read_netcdf <- function(path, arg, layer) {
  if (!requireNamespace("ncdf4", quietly = TRUE)) {
    warn_user(
      "`{arg}` is a NetCDF file, whose dimensions, calendar and bounds could not be checked.",
      "Run `install.packages(\"ncdf4\")`."
    )
    return(read_spatial(path, arg, layer))
  }
  catalogue <- netcdf_catalogue(normalizePath(path), arg)
  if (is.null(catalogue)) {
    return(read_spatial(path, arg, layer))
  }
  names <- data_variables(catalogue)
  if (isTRUE(layer %in% names)) {
    return(one_or_list(variable_series(layer, catalogue, arg)))
  }
  parts <- lapply(names, function(name) held_back(variable_series(name, catalogue, arg)))
  failed <- vapply(parts, function(part) is.null(part$value), NA)
  if (length(parts) == 0) stop_input(arg, "is a NetCDF file with no variable on a grid.")
  if (all(failed)) stop(parts[[1]]$error)
  if (any(failed)) {
    tell_user("Of `{arg}`, left out {.val {names[failed]}}, which {?is/are} on no grid.")
  }
  series <- once_each(do.call(c, lapply(parts[!failed], released)))
  if (is.null(layer)) {
    return(one_or_list(series))
  }
  layers <- do.call(c, unname(lapply(series, unclass)))
  if (is.character(layer) && !isTRUE(layer %in% names(layers))) layer_number(layer, names[!failed])
  new_layers(layers[layer_number(layer, names(layers))])
}

one_or_list <- function(series) if (length(series) == 1) series[[1]] else series

# ncdf4 prints its remarks, and the reason for a failure.
with_netcdf <- function(path, use) {
  printed <- utils::capture.output(file <- tryCatch(ncdf4::nc_open(path), error = function(e) NULL))
  if (is.null(file)) {
    stop(c(grep("NetCDF", printed, value = TRUE), "it is damaged.")[1], call. = FALSE)
  }
  on.exit(ncdf4::nc_close(file))
  utils::capture.output(value <- use(file))
  value
}

# NULL for a file of HDF that is not NetCDF.
netcdf_catalogue <- function(path, arg) {
  describe <- function(file) {
    dim <- function(own) {
      about <- if (own$create_dimvar) ncdf4::ncatt_get(file, own$name)
      values <- if (own$create_dimvar) c(own$vals)
      if (is.numeric(values)) values <- unpacked_values(values, about, "double")
      list(name = own$name, length = own$len, values = values, about = as.list(about))
    }
    var <- function(own) {
      list(
        name = own$name, dims = vapply(own$dim, `[[`, "", "name"), type = own$prec,
        size = prod(vapply(own$dim, `[[`, 1, "len")), about = ncdf4::ncatt_get(file, own$name)
      )
    }
    list(
      path = path, dims = lapply(file$dim, dim), vars = lapply(file$var, var),
      planes = new.env(parent = emptyenv())
    )
  }
  classic <- identical(readBin(path, "raw", 3), charToRaw("CDF"))
  catalogue <- held_back(blaming(arg, "is damaged or cut short", with_netcdf(path, describe)))
  if (!is.null(catalogue$error) && (classic || grepl("[.]nc4?$", path))) stop(catalogue$error)
  catalogue <- released(catalogue)
  # The library reads what is missing from a classic file as zeros.
  bytes <- c(byte = 1, char = 1, short = 2, int = 4, float = 4, double = 8)
  sizes <- vapply(catalogue$vars, function(var) var$size * bytes[var$type], 1)
  if (classic && sum(sizes, na.rm = TRUE) > file.size(path)) {
    stop_input(arg, "is a NetCDF file that is cut short.", "Download or copy it again.")
  }
  if (!all(grepl("phony_dim", names(catalogue$dims)))) catalogue
}

# The variables that hold measurements, and do not describe others.
data_variables <- function(catalogue) {
  helpers <- unlist(lapply(c(catalogue$vars, catalogue$dims), function(own) {
    strsplit(as.character(unlist(own$about[c("bounds", "climatology", "coordinates")])), " +")
  }))
  is_data <- function(var) {
    length(var$dims) > 1 && !var$type %in% c("char", "string") && is.na(geographic_role(var)) &&
      !grepl("_(bnds|bounds)$", var$name)
  }
  setdiff(names(Filter(is_data, catalogue$vars)), helpers)
}

# `start` and `count` choose a part, for each of the variable's dimensions.
variable_values <- function(path, var, start = NA, count = NA) {
  values <- with_netcdf(path, function(file) {
    file$var[[var$name]]$missval <- NA
    ncdf4::ncvar_get(file, var$name, start, count, collapse_degen = FALSE, raw_datavals = TRUE)
  })
  unpacked_values(values, var$about, var$type)
}

default_fills <- c(
  short = -32767, int = -2147483647, float = 9.969209968386869e36, double = 9.969209968386869e36
)

# A valid range is one of the stored numbers if it has their type, and else of the true ones.
unpacked_values <- function(values, about, type) {
  storage.mode(values) <- "double"
  fills <- c(about[["_FillValue"]] %||% default_fills[type], about[["missing_value"]])
  for (fill in stats::na.omit(plain_numbers(fills))) {
    values[which(values == fill | (fill != round(fill) | abs(fill) > 1e9 & type == "float") &
      abs(values / fill - 1) < 1e-7)] <- NA
  }
  turn <- if (identical(tolower(about[["_Unsigned"]]), "true")) c(byte = 2^8, short = 2^16)[type]
  unsigned <- function(values) if (isTRUE(turn > 0)) values %% turn else values
  values <- unsigned(values)
  stated <- about[["valid_range"]] %||%
    c(about[["valid_min"]] %||% NA, about[["valid_max"]] %||% NA)
  valid <- plain_numbers(if (is.integer(stated)) unsigned(stated) else stated)
  within <- function(values) {
    slack <- 1e-6 * abs(valid)
    replace(values, which(values < valid[1] - slack[1] | values > valid[2] + slack[2]), NA)
  }
  stored <- is.integer(stated) || type %in% c("float", "double")
  if (stored) values <- within(values)
  values <- values * (about[["scale_factor"]] %||% 1) + (about[["add_offset"]] %||% 0)
  replace(if (stored) values else within(values), is.nan(values), NA)
}

# A variable's layers: a named list of series, one for each of its levels or members.
variable_series <- function(name, catalogue, arg) {
  var <- catalogue$vars[[name]]
  plane <- netcdf_plane(var, catalogue, arg)
  others <- catalogue$dims[setdiff(var$dims, plane$dims)]
  time <- netcdf_time(var, others, catalogue, arg)
  others <- others[names(others) != time$dim %||% ""]
  lengths <- vapply(others, `[[`, 1, "length")
  if (any(lengths > 1)) {
    tell_user(paste(
      "`{arg}` has the further {cli::qty(sum(lengths > 1))}dimension{?s}",
      "{.val {names(others)[lengths > 1]}}, whose values each give a covariate."
    ))
  }
  check_limit(prod(lengths) * length(time$when), "files", arg, "layers", "Cut the file first.")
  levels <- as.matrix(expand.grid(c(lapply(lengths, seq_len), list(. = 1))))
  series <- function(at) {
    labels <- Map(
      function(dim, k) paste0("_", dim$name, "=", dim$values[k] %||% k), others, at[names(others)]
    )
    variable <- paste(c(basename(name), unlist(labels)), collapse = "")
    layer <- function(when, step) {
      place <- c(at, if (!is.null(time$dim)) stats::setNames(step, time$dim))
      source <- netcdf_layer(catalogue$path, var, plane, place)
      structure(
        source,
        when = if (!is.null(when)) c(when, variable = variable, units = var$about[["units"]])
      )
    }
    layers <- Map(layer, time$when, time$steps)
    names(layers) <- paste0(variable, if (length(layers) > 1) paste0("_", time$steps))
    stats::setNames(
      list(structure(new_layers(layers), quirks = c(plane$quirk, time$quirk))), variable
    )
  }
  do.call(c, lapply(seq_len(nrow(levels)), function(k) series(levels[k, ])))
}

# `place` has the position along each dimension but the plane's.
netcdf_layer <- function(path, var, plane, place) {
  force(path)
  axes <- match(plane$dims, var$dims)
  start <- replace(unname(place[var$dims]), axes, 1)
  # A matrix with a row for each of `y`, and a column for each of `x`.
  block <- function(x, y) {
    count <- replace(rep(1, length(start)), axes, c(diff(range(x)), diff(range(y))) + 1)
    values <- variable_values(path, var, replace(start, axes, c(min(x), min(y))), count)
    values <- matrix(values, count[min(axes)])
    (if (axes[1] < axes[2]) t(values) else values)[y - min(y) + 1, x - min(x) + 1, drop = FALSE]
  }
  label <- flag_labels(var$about)
  read <- function(rows, columns) {
    values <- if (is.null(plane$cells)) {
      x <- plane$x[columns]
      y <- plane$y[rows]
      pieces <- (y - min(y)) %/% max(piece_cells %/% (diff(range(x)) + 1), 1)
      do.call(rbind, lapply(split(y, factor(pieces, unique(pieces))), block, x = x))
    } else {
      block(seq_len(plane$lengths[1]), seq_len(plane$lengths[2]))[c(plane$cells[rows, columns])]
    }
    if (is.null(label)) values else label(values)
  }
  source <- raster_source(plane$dim, plane$extent, plane$crs, read)
  structure(
    source, label = label, file = paste0(basename(path), ", variable ", var$name), path = path
  )
}

# A variable with flags holds categories.
flag_labels <- function(about) {
  codes <- about[["flag_values"]]
  meanings <- strsplit(trimws(about[["flag_meanings"]] %||% ""), "\\s+")[[1]]
  if (is.numeric(codes) && length(codes) > 1 && length(meanings) == length(codes)) {
    function(values) labelled(values, data.frame(codes, meanings), 2)
  }
}

# terra reads some NetCDF files wrongly, and says nothing. Warns if `x` comes from one of those.
notice_misread_netcdf <- function(x, arg) {
  paths <- unique(sub("^NETCDF:\"(.*)\":.*", "\\1", terra::sources(x)))
  path <- paths[grepl("[.]nc4?$", paths) & file.exists(paths)][1]
  if (is.na(path) || !requireNamespace("ncdf4", quietly = TRUE)) {
    return(invisible())
  }
  ours <- held_back(read_netcdf(path, arg, NULL))$value
  quirks <- unique(unlist(lapply(if (is_collection(ours)) ours else list(ours), attr, "quirks")))
  if (!is_dates(terra::time(x)) && terra::nlyr(x) > 1 && length(time_axes(ours)) > 0) {
    quirks <- c(quirks, "a time axis")
  }
  if (length(quirks) > 0) {
    warn_user(
      paste(
        "`{arg}` was read by terra from {.file {basename(path)}}, and terra may miss that it",
        "has {quirks}."
      ),
      "Give the name of the file instead, or `as_covariate(file, layer = )` for one variable."
    )
  }
}
