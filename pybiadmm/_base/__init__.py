"""What every other folder uses: compiling, threads, labels, graphs, trees and messages."""
