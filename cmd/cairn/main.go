// Command cairn runs and uses a DataONE federation.
package main

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
	"github.com/cairn-federation/cairn/internal/cli/transfer"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// The exit codes. Scripts rely on them.
const (
	exitFailure = iota + 1
	exitUsage
	exitNotFound
	exitNotAuthorized
	exitConflict
	exitUnavailable
	exitMismatch
	exitInterrupted = 130
)

const exitCodes = `Exit codes:
  0 success   1 other failure   2 bad usage or input   3 not found   4 not authorized
  5 conflict  6 no node could serve   7 bytes or states do not match   130 interrupted`

// usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

var errDiverged = errors.New("the CNs' states differ")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	os.Exit(run(ctx))
}

func run(ctx context.Context) int {
	started := false
	root := newRoot()
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := readEnvironment(cmd.Flags()); err != nil {
			return err
		}
		err := cmd.ValidateRequiredFlags()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	code := exitCode(err)
	switch {
	case ctx.Err() != nil:
		code, err = exitInterrupted, errors.New("interrupted")
	case !started:
		code, err = exitUsage, fmt.Errorf("%w\nSee '%s --help'", err, cmd.CommandPath())
	case isUntrusted(err):
		err = fmt.Errorf("%w\nGive --tls-ca the authority of the node's certificate", err)
	case isUnanswered(err):
		err = fmt.Errorf("%w\nCheck that the nodes are running and that --cn is right; `cairn dev` starts a local federation", err)
	}
	fmt.Fprintln(os.Stderr, "cairn:", printable(err.Error()))
	return code
}

func isUntrusted(err error) bool {
	_, unknown := errors.AsType[x509.UnknownAuthorityError](err)
	return unknown
}

func isUnanswered(err error) bool {
	_, refused := errors.AsType[*dataone.Error](err)
	return client.Temporary(err) && !refused
}

func exitCode(err error) int {
	_, usage := errors.AsType[usageError](err)
	switch {
	case errors.Is(err, blob.ErrMismatch), errors.Is(err, errDiverged), errors.Is(err, errBadCopies), errors.Is(err, errDamaged),
		errors.Is(err, transfer.ErrUnsound):
		return exitMismatch
	case client.Temporary(err), errors.Is(err, errUncheckedCopies):
		return exitUnavailable
	case errors.Is(err, dataone.NotFound), errors.Is(err, os.ErrNotExist):
		return exitNotFound
	case errors.Is(err, dataone.NotAuthorized), errors.Is(err, dataone.InvalidToken):
		return exitNotAuthorized
	case errors.Is(err, dataone.IdentifierNotUnique), errors.Is(err, dataone.VersionMismatch), errors.Is(err, os.ErrExist):
		return exitConflict
	case usage, errors.Is(err, dataone.InvalidRequest), errors.Is(err, dataone.InvalidSystemMetadata):
		return exitUsage
	}
	return exitFailure
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use: "cairn", Version: releaseName(), SilenceErrors: true, SilenceUsage: true,
		Long: "Cairn runs a DataONE federation of research data repositories.\n\n" +
			"Start one on this machine with `cairn dev`; the other commands then find it.\n" +
			"Every flag can also be set as CAIRN_<FLAG> in the environment.\n\n" + exitCodes,
	}
	cobra.EnableCommandSorting = false
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Work with data:", []*cobra.Command{loginCommand(), logoutCommand(), datasetCommand(), putCommand(), getCommand(), reserveCommand(), resolveCommand(), metaCommand(), lsCommand(), searchCommand(),
			shareCommand(), ownerCommand(), archiveCommand(), groupCommand(), quotaCommand(), logCommand(), watchCommand(), exportCommand()}},
		{"Run nodes:", []*cobra.Command{devCommand(), cnCommand(), mnCommand(), secretCommand(), tokenCommand()}},
		{"Operate a federation:", []*cobra.Command{statusCommand(), nodesCommand(), replicasCommand(), auditCommand(),
			trashCommand(), deleteCommand(), clusterCommand(), verifyCommand(), backupCommand(), restoreCommand(), importCommand(),
			recoverCommand(), reportCommand(), reassignCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(versionCommand())
	return root
}

// rivals are flags that say the same thing in two ways, or opposite things.
var rivals = map[string]string{"token": "token-file", "token-file": "token", "public": "private", "private": "public"}

// readEnvironment gives each flag the value of CAIRN_<FLAG>, unless it or its rival was set.
func readEnvironment(flags *pflag.FlagSet) (err error) {
	settled := map[string]bool{"help": true, "version": true}
	flags.Visit(func(f *pflag.Flag) { settled[f.Name], settled[rivals[f.Name]] = true, true })
	flags.VisitAll(func(f *pflag.Flag) {
		name := "CAIRN_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !settled[f.Name] {
			if bad := flags.Set(f.Name, value); bad != nil {
				err = fmt.Errorf("%s: %w", name, bad)
			}
		}
	})
	return err
}

func require(cmd *cobra.Command, flags ...string) {
	for _, name := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}

func noOtherVerb(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var verbs []string
	for _, verb := range cmd.Commands() {
		verbs = append(verbs, verb.Name())
	}
	return fmt.Errorf("unknown command %q for %q; the nearest is %s", args[0], cmd.CommandPath(), parseinput.Nearest(args[0], verbs))
}

// group is a command that only holds others.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: noOtherVerb, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(commands...)
	return cmd
}
