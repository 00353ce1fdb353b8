variable "project" {
  description = "The Google Cloud project."
  type        = string
}

variable "region" {
  description = "The region of the bucket, the image, the job and the Dataflow workers."
  type        = string
  default     = "us-central1"
}

variable "name" {
  description = "The prefix of every resource's name."
  type        = string
  default     = "meshntf"

  validation {
    # The longest service account id adds 10 characters and may have 30.
    condition     = can(regex("^[a-z][-a-z0-9]{1,18}[a-z0-9]$", var.name))
    error_message = "The name needs 3 to 20 lower-case letters, digits or hyphens, and starts with a letter."
  }
}

variable "input" {
  description = "The tensor: a gs:// path or glob, or one relative to the bucket that this module makes."
  type        = string

  validation {
    condition     = can(regex("^(gs://[^/]+/.|input/.)", var.input))
    error_message = "The input is gs://bucket/name, or input/name in this module's bucket."
  }
}

variable "rank" {
  description = "The number of components."
  type        = number

  validation {
    condition     = var.rank >= 1 && floor(var.rank) == var.rank
    error_message = "The rank is a whole number, at least 1."
  }
}

variable "warm_start" {
  description = "Whether a run starts from the last finished model."
  type        = bool
  default     = true
}

variable "extra_args" {
  description = "Further arguments of launch fit, such as [\"--constraint=3=row-simplex\"]."
  type        = list(string)
  default     = []
}

variable "runner" {
  description = "dataflow, or direct to fit inside the Cloud Run job."
  type        = string
  default     = "dataflow"

  validation {
    condition     = contains(["dataflow", "direct"], var.runner)
    error_message = "The runner is dataflow or direct."
  }
}

variable "machine_type" {
  description = "The machine type of the Dataflow workers. It must be x86-64, like the image."
  type        = string
  default     = "n2-highmem-4"
}

variable "workers" {
  description = "The number of Dataflow workers at the start of a job."
  type        = number
  default     = 2
}

variable "max_workers" {
  description = "The most Dataflow workers of a job. With the default machine type, two use all of a new project's 8 vCPUs."
  type        = number
  default     = 2
}

variable "image_tag" {
  description = "The tag under which the Dockerfile's image was pushed."
  type        = string
  default     = "latest"
}

variable "launcher_limits" {
  description = "The processors and memory of the Cloud Run job."
  type        = object({ cpu = string, memory = string })
  default     = { cpu = "2", memory = "4Gi" }
}

variable "timeout_hours" {
  description = "The time limit of one attempt. The next attempt resumes the run."
  type        = number
  default     = 24

  validation {
    condition     = var.timeout_hours > 0 && var.timeout_hours <= 168
    error_message = "Cloud Run allows at most 168 hours."
  }
}

variable "schedule" {
  description = "When to run, in cron format."
  type        = string
  default     = "0 2 * * *"
}

variable "time_zone" {
  description = "The time zone of the schedule, from the tz database."
  type        = string
  default     = "Etc/UTC"
}

variable "keep_runs_days" {
  description = "The age at which a run's files are deleted, or null to keep them."
  type        = number
  default     = null
}
