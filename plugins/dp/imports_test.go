package dp

import (
	"os/exec"
	"strings"
	"testing"
)

// A controller that wraps dp should not pay for plots or for a database.
func TestLinksNeitherPlotsNorSQLite(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", "./qconsole-dp").Output()
	if err != nil || !strings.Contains(string(out), "engine/optimal") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for pkg := range strings.FieldsSeq(string(out)) {
		if strings.HasPrefix(pkg, "gonum.org/v1/plot") || strings.Contains(pkg, "sqlite") {
			t.Errorf("qconsole-dp links %s", pkg)
		}
	}
}
