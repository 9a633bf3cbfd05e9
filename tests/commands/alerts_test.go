package commands

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// namesIn returns, once each, what the pattern's group matches in a file of deploy/.
func namesIn(t *testing.T, file, pattern string) []string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", file))
	Must(t, err)
	var names []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
		names = append(names, match[1])
	}
	if len(names) == 0 {
		t.Fatalf("nothing in %s matches %s", file, pattern)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	t.Parallel()
	promtool := exec.Command(testenv.Program(t, "promtool"), "test", "rules", "alerts_test.yml")
	promtool.Dir = filepath.Join(testenv.Root(), "deploy")
	if output, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, output)
	}
}

func TestEveryAlertIsTestedFiringAndQuiet(t *testing.T) {
	firing := namesIn(t, "alerts_test.yml", `alertname: (\w+)\s+eval_time: \w+\s+exp_alerts:\s+- `)
	quiet := namesIn(t, "alerts_test.yml", `alertname: (\w+), eval_time: \w+, exp_alerts: \[\]`)
	for _, alert := range namesIn(t, "alerts.yml", `- alert: (\w+)`) {
		Equal(t, alert+" is tested firing", slices.Contains(firing, alert), true)
		Equal(t, alert+" is tested quiet", slices.Contains(quiet, alert), true)
	}
}

func TestAlertsNameOnlyExportedMetrics(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	scrape := func(n *Node) []byte {
		response, err := f.HTTP.Get("http://" + n.Address + "/metrics")
		Must(t, err)
		defer func() { _ = response.Body.Close() }()
		page, err := io.ReadAll(response.Body)
		Must(t, err)
		return page
	}
	cn, mn := scrape(f.CNs[0]), scrape(f.MNs[0])
	series := func(metric string) *regexp.Regexp { return regexp.MustCompile(`(?m)^` + metric + `[{ ]`) }

	for _, metric := range namesIn(t, "alerts.yml", `\b(cairn_\w+)`) {
		Equal(t, metric+" is exported", series(metric).Match(cn) || series(metric).Match(mn), true)
	}
	for _, metric := range namesIn(t, "alerts.yml", `absent\((\w+)`) {
		Equal(t, metric+", whose absence means that no CN runs, is exported by an MN", series(metric).Match(mn), false)
	}
}
