package remote

import (
	"crypto/rsa"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/crypto/ssh"
)

const (
	minRSABits = 2048
	newKeyHint = "make a new one with ssh-keygen -t ed25519"
)

// strongConfig returns a server configuration with no SHA-1 in it.
func strongConfig() *ssh.ServerConfig {
	supported := ssh.SupportedAlgorithms()
	return &ssh.ServerConfig{
		Config: ssh.Config{
			KeyExchanges: supported.KeyExchanges,
			Ciphers:      supported.Ciphers,
			MACs:         slices.DeleteFunc(supported.MACs, func(mac string) bool { return mac == ssh.HMACSHA1 }),
		},
		PublicKeyAuthAlgorithms: supported.PublicKeyAuths,
	}
}

// checkStrength refuses DSA keys, which sign only with SHA-1, and short RSA keys.
func checkStrength(key ssh.PublicKey) error {
	if key.Type() == "ssh-dss" {
		return errors.New("a DSA key is too weak: " + newKeyHint)
	}
	if plain, ok := key.(ssh.CryptoPublicKey); ok {
		if public, ok := plain.CryptoPublicKey().(*rsa.PublicKey); ok && public.N.BitLen() < minRSABits {
			return fmt.Errorf("an RSA key of %d bits is too weak, as %d are needed: %s", public.N.BitLen(), minRSABits, newKeyHint)
		}
	}
	return nil
}

// withoutSHA1 keeps an RSA host key from signing as "ssh-rsa".
func withoutSHA1(key ssh.Signer) (ssh.Signer, error) {
	if signer, ok := key.(ssh.AlgorithmSigner); ok && key.PublicKey().Type() == ssh.KeyAlgoRSA {
		return ssh.NewSignerWithAlgorithms(signer, []string{ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256})
	}
	return key, nil
}
