package archive_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestArchiveAloneLinksNoNetworkClient(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the go command")
	}
	output, err := exec.Command("go", "list", "-deps", "hzip/archive").Output()
	must(t, err)
	packages := strings.Fields(string(output))
	for name, want := range map[string]bool{"hzip/format": true, "net/http": false, "github.com/pkg/sftp": false, "hzip/archive/remote": false} {
		if slices.Contains(packages, name) != want {
			t.Errorf("that it imports %s is %v", name, !want)
		}
	}
}
