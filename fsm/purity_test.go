package fsm

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// sources returns a package's files, without its tests, by path.
func sources(t *testing.T, dir string) map[string]string {
	paths, err := filepath.Glob(filepath.Join(dir, "*.go"))
	check(t, err)
	found := map[string]string{}
	for _, path := range paths {
		if !strings.HasSuffix(path, "_test.go") {
			source, err := os.ReadFile(path)
			check(t, err)
			found[path] = string(source)
		}
	}
	if len(found) == 0 {
		t.Fatal("no source in", dir)
	}
	return found
}

// settled lists, by package, what the rules may take from Go's library: nothing
// that reads a clock, the machine or the environment, or that a Go release may
// answer otherwise. internal/text/pinned stands in for some of the rest.
var settled = map[string]string{
	"bytes": "*", "cmp": "*", "context": "Context", "errors": "*", "iter": "*", "maps": "*", "math": "MaxInt64 MaxUint32", "reflect": "*", "slices": "*",
	"sync": "*", "sync/atomic": "*", "io": "Copy Reader ReadCloser", "fmt": "Errorf Sprintf",
	"crypto/md5": "*", "crypto/sha1": "*", "crypto/sha256": "*", "crypto/sha512": "*", "hash": "*", "hash/fnv": "*", "encoding/binary": "*", "encoding/hex": "*",
	"net/http":     "Status*",
	"strconv":      "FormatInt ParseInt",
	"strings":      "Builder Clone Compare Contains* Cut* EqualFold Fields Has* Join Lines Repeat ReplaceAll Split Trim*",
	"time":         "Duration Hour Millisecond Minute ParseDuration Second",
	"unicode":      "IsControl IsSpace",
	"unicode/utf8": "*",
}

var quotingVerb = regexp.MustCompile(`%[-+#.\d]*q`)

func TestTheRulesDependOnNothingOutsideTheLog(t *testing.T) {
	// What dataone has for XML and for times in text is used before a command is made.
	beforeTheLog := regexp.MustCompile(`dataone/(xml\w+|time)\.go$`)
	for _, dir := range []string{".", "../dataone", "../internal/domain/access", "../internal/domain/portable", "../internal/domain/terms", "../internal/protocol/api", "../internal/text/doi"} {
		for name, source := range sources(t, dir) {
			if !beforeTheLog.MatchString(name) {
				checkPurity(t, name, source)
			}
		}
	}
}

func checkPurity(t *testing.T, name, source string) {
	file, err := parser.ParseFile(token.NewFileSet(), name, source, 0)
	check(t, err)
	library := map[string]string{}
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value)
		if !strings.Contains(imported, ".") { // the layout test has the others
			library[path.Base(imported)] = imported
		}
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.BasicLit:
			if quotingVerb.MatchString(node.Value) {
				t.Errorf("%s quotes by the Go release's Unicode tables in %s; use pinned.Quote", name, node.Value)
			}
		case *ast.SelectorExpr:
			owner, isName := node.X.(*ast.Ident)
			if !isName || library[owner.Name] == "" {
				continue
			}
			allowed := slices.ContainsFunc(strings.Fields(settled[library[owner.Name]]), func(pattern string) bool {
				matches, _ := path.Match(pattern, node.Sel.Name)
				return matches
			})
			if !allowed {
				t.Errorf("%s uses %s.%s, which may differ between CNs", name, owner.Name, node.Sel.Name)
			}
		}
	}
}

func TestOnlyOneFileKnowsWhatFormat1Does(t *testing.T) {
	for name, source := range sources(t, ".") {
		if name != "format1.go" && strings.Contains(source, "inFormat1") {
			t.Errorf("%s asks for format 1; give the variant a name in format1.go", name)
		}
	}
}
