# Makes inst/extdata/canada-model.rds, which holds computed surfaces and no record of a fire or a
# station. Needs --data=FOLDER.
source("common.R")
source("canada-data.R")

canada <- canada_data(option("data", if (quick) mock_canada()))
# The simulations are in the plane, so the covariate states no reference system.
Z <- with(unclass(canada$temperature), im(v, xrange = xrange, yrange = yrange))
fitted <- function(Z, ...) predict(suppressWarnings(intensity_covariate(canada$fires, Z, ...)))
distortions <- c(50, 100, 200, 300)
model <- list(
  temperature = Z, intensity = fitted(Z), intensity_0.35 = fitted(Z, bw = 0.35),
  distorted = lapply(stats::setNames(nm = distortions), function(d) fitted(Z + d / Z)),
  credit = paste(
    "Computed by the ppgof authors from the Canadian National Fire Database (Natural Resources",
    paste(
      "Canada) and the Adjusted and Homogenized Canadian Climate Data (Environment and Climate",
      "Change"
    ),
    "Canada), for June 2015. Contains information licensed under the Open Government Licence -",
    "Canada. The outline is from Natural Earth."
  )
)
saveRDS(model, file.path(if (quick) out else "../extdata", "canada-model.rds"), compress = "xz")
