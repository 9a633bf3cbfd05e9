package harness

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/chromedp/chromedp"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// runAxe leaves in window.axeFaults a line for each serious or critical fault, with the first elements that have it.
const runAxe = `window.axeFaults = null;
axe.run({ resultTypes: ["violations"] }).then(result => result.violations
	.filter(fault => ["serious", "critical"].includes(fault.impact))
	.map(fault => fault.id + ": " + fault.nodes.slice(0, 3).map(node => node.html + " " + node.failureSummary).join("; "))
	.join("\n"), String).then(faults => window.axeFaults = faults)`

// Accessible checks that axe-core finds no serious fault in the page as it is now. Without axe-core, which
// `.ci/scripts install` fetches, it skips the rest of the test.
func (b Tab) Accessible(where string) {
	b.t.Helper()
	tools := cmp.Or(os.Getenv("NPM_TOOLS"), filepath.Join(testenv.Root(), "bin", "npm"))
	source, err := os.ReadFile(filepath.Join(tools, "node_modules", "axe-core", "axe.min.js"))
	if err != nil {
		testenv.Lacks(b.t, "axe-core, which `.ci/scripts install` fetches")
	}
	script := "if (!window.axe) {" + string(source) + "\n}\n" + runAxe + "; true"
	_, err = chromedp.Run(b.Ctx, chromedp.Evaluate[bool](script))
	Must(b.t, err)
	Eventually(b.t, "axe-core to finish", func() error { return Expect(b.Eval("window.axeFaults === null"), "false") })
	if faults := b.Eval("window.axeFaults"); faults != "" {
		b.t.Errorf("axe-core finds on %s:\n%s", where, faults)
	}
}
