// Package terraform_test checks the module's text, so it needs neither Terraform nor a provider.
package terraform_test

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// block holds the one-line arguments of a resource or a variable.
type block map[string]string

// These rely on the layout that terraform fmt gives.
var (
	blockForm    = regexp.MustCompile(`(?ms)^(\w[^\n{]*) \{$(.*?)^\}$`)
	argumentForm = regexp.MustCompile(`(?m)^  (\w+) += (.*)$`)
)

// readBlocks names each block by its kind and labels, joined by dots.
func readBlocks(t *testing.T, file string) map[string]block {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	blocks := map[string]block{}
	for _, match := range blockForm.FindAllStringSubmatch(string(text), -1) {
		name := strings.NewReplacer(`"`, "", " ", ".").Replace(match[1])
		blocks[name] = block{}
		for _, argument := range argumentForm.FindAllStringSubmatch(match[2], -1) {
			blocks[name][argument[1]] = strings.Trim(argument[2], `"`)
		}
	}
	return blocks
}

func TestTheLauncherMayCreateJobsAndNoMore(t *testing.T) {
	blocks := readBlocks(t, "iam.tf")
	var grants []string
	for name, b := range blocks {
		if b["member"] != "google_service_account.launcher.member" {
			continue
		}
		role := b["role"]
		if custom, ok := strings.CutSuffix(role, "[0].name"); ok {
			role = blocks["resource."+custom]["permissions"]
		}
		grants = append(grants, strings.Split(name, ".")[1]+" "+role)
	}
	slices.Sort(grants)
	want := []string{
		`google_project_iam_member ["compute.machineTypes.get"]`,
		`google_project_iam_member roles/dataflow.developer`,
		`google_service_account_iam_member roles/iam.serviceAccountUser`,
		`google_storage_bucket_iam_member ["storage.buckets.get"]`,
	}
	if !slices.Equal(grants, want) {
		t.Errorf("the launcher's own grants are\n%s\nwant\n%s", strings.Join(grants, "\n"), strings.Join(want, "\n"))
	}
}

func TestTheDefaultsFitANewProjectsQuota(t *testing.T) {
	const quota = 8 // vCPUs
	blocks := readBlocks(t, "variables.tf")
	// lastNumber reads a count, or the vCPUs at the end of a machine type.
	lastNumber := func(variable string) int {
		parts := strings.Split(blocks["variable."+variable]["default"], "-")
		number, err := strconv.Atoi(parts[len(parts)-1])
		if err != nil {
			t.Fatalf("%s: %v", variable, err)
		}
		return number
	}
	most := lastNumber("max_workers")
	if workers := lastNumber("workers"); workers < 1 || workers > most {
		t.Errorf("%d workers, of at most %d", workers, most)
	}
	if cpus := most * lastNumber("machine_type"); cpus > quota {
		t.Errorf("the workers may take %d vCPUs, and a new project has %d", cpus, quota)
	}
}
