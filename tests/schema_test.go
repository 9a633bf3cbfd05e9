package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// validateReplies runs every XML reply seen so far through xmllint.
func (f *fed) validateReplies() {
	f.t.Helper()
	xmllint, dir, bySchema := testenv.Program(f.t, "xmllint"), f.t.TempDir(), map[string][]string{}
	for i, data := range f.xml {
		schema := "dataoneTypes_v2.0.xsd"
		if _, root, _ := strings.Cut(string(data), "\n"); strings.HasPrefix(root, "<error ") {
			schema = "dataoneErrors.xsd"
		} else if strings.HasPrefix(root, "<oai_dc:") || strings.HasPrefix(root, "<response>") {
			continue
		}
		path := filepath.Join(dir, fmt.Sprint(i, ".xml"))
		must(f.t, os.WriteFile(path, data, 0o600))
		bySchema[schema] = append(bySchema[schema], path)
	}
	equal(f.t, "there are replies", len(bySchema) > 0, true)
	for schema, files := range bySchema {
		cmd := exec.Command(xmllint, append([]string{"-nonet", "-noout", "-schema", testenv.Shared(f.t, schema)}, files...)...)
		cmd.Env = append(os.Environ(), "XML_CATALOG_FILES="+testenv.Shared(f.t, "catalog.xml"))
		if output, err := cmd.CombinedOutput(); err != nil {
			for line := range strings.Lines(string(output)) {
				if !strings.HasSuffix(line, " validates\n") {
					f.t.Error(line)
				}
			}
			f.t.Fatal("xmllint:", err)
		}
	}
}
