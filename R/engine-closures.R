# Makes the user's functions self-contained, so that they mean on a worker what they mean here.

# `x`, with each function in it given its own copy of the variables that it names, from wherever
# it would find them. `seen` holds the copies of the environments met so far, and the attached
# `packages` in which a name was found.
portable <- function(x, seen) {
  if (is_terra(x)) {
    seen$packed <- TRUE
    return(packed(revived(x)))
  }
  if (is_users_function(x)) {
    copy_variables(c(names_in(body(x)), unlist(lapply(formals(x), names_in))), environment(x), seen)
    environment(x) <- environment_copy(environment(x), seen)
  } else if (typeof(x) == "list" && (is_plain(x) || inherits(x, "per_pattern"))) {
    x[] <- lapply(x, portable, seen)
  } else if (is.language(x)) {
    copy_variables(names_in(x), globalenv(), seen)
  }
  x
}

# Was this environment made by code that is in no package?
is_users <- function(env) {
  while (!is_shared(env)) env <- parent.env(env)
  identical(env, globalenv()) || identical(env, .BaseNamespaceEnv)
}

is_plain <- function(x) is.null(oldClass(x))

# The names in some code, and its strings, which `get()` or `do.call()` may take for names.
names_in <- function(code) {
  if (is.name(code) || is.character(code)) {
    as.character(code)
  } else if (is.call(code) || is.pairlist(code) || is.expression(code)) {
    unlist(lapply(as.list(code), names_in))
  }
}

environment_copy <- function(env, seen) {
  if (is_shared(env) && !identical(env, globalenv())) {
    return(env)
  }
  key <- rlang::obj_address(env)
  if (is.null(seen$copies[[key]])) {
    parent <- if (identical(env, globalenv())) env else environment_copy(parent.env(env), seen)
    seen$copies[[key]] <- new.env(parent = parent)
  }
  seen$copies[[key]]
}

copy_variables <- function(names, env, seen) {
  names <- unique(names[!is.na(names) & nzchar(names) & nchar(names, "bytes") < 1000])
  # A name may be a function in one place and data in another, so every place is copied.
  while (!is_shared(env) || identical(env, globalenv())) {
    copy <- environment_copy(env, seen)
    for (name in setdiff(intersect(names, names(env)), names(copy))) {
      value <- tryCatch(list(get(name, env)), error = function(e) NULL)
      copy[[name]] <- NULL
      if (!is.null(value)) carry_variable(name, value[[1]], copy, seen)
    }
    if (identical(env, globalenv())) break
    env <- parent.env(env)
  }
  holds <- function(package) any(names %in% names(as.environment(paste0("package:", package))))
  seen$packages <- union(seen$packages, Filter(holds, .packages()))
}

# terra's objects point into this process, so they travel packed, and unpack when first used.
carry_variable <- function(name, value, copy, seen) {
  before <- seen$packed
  seen$packed <- FALSE
  value <- portable(value, seen)
  if (seen$packed) {
    delayedAssign(name, unpacked(value), list2env(list(value = value), parent = topenv()), copy)
  } else {
    copy[[name]] <- value
  }
  seen$packed <- before
}

unpacked <- function(x) {
  if (inherits(x, "ppgof_packed")) {
    return(unpacked_terra(x))
  }
  if (typeof(x) == "list" && (is_plain(x) || inherits(x, "per_pattern"))) x[] <- lapply(x, unpacked)
  x
}

# Every process has its own of these.
is_shared <- function(env) {
  identical(env, globalenv()) || identical(env, emptyenv()) || identical(env, baseenv()) ||
    (isNamespace(env) && identical(env, asNamespace(getNamespaceName(env))))
}

is_users_function <- function(x) {
  is.function(x) && !is.primitive(x) && !isNamespace(environment(x)) && is_users(environment(x))
}
